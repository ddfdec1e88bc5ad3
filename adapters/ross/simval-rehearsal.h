// Tries something on a forked copy of the model, so that the real run stays as it is. A part of simval-ross.c.
//
// The copy has its own position in each input file. It can write to no file or socket, cannot create folders, rename,
// delete or start programs, and is stopped when it has used its CPU time. It reports through shared memory. Where the
// system cannot confine it like this, there is no copy, and the trace says that the check was not made.

#ifndef SIMVAL_REHEARSAL_H
#define SIMVAL_REHEARSAL_H

#include "simval-kinds.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>

static bool is_rehearsing;

// Set in the copy whenever the model tries to write to its standard output or to a file.
static volatile sig_atomic_t has_written;

static void *shared_memory(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        fail("out of memory", "record a smaller model");
    return memory;
}

static _Noreturn void end_rehearsal(void)
{
    _exit(0);
}

#ifdef __linux__

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static void note_writing(int signal_number)
{
    (void)signal_number;
    has_written = 1;
}

// With no room for files, each write fails and raises SIGXFSZ.
static bool detach_files(void)
{
    enum { MOST_DESCRIPTORS = 4096 };
    const int sink = (int)syscall(SYS_memfd_create, "simval", 0), nothing = open("/dev/null", O_RDWR);
    const struct rlimit none = {0, 0};
    bool is_done = sink >= 0 && nothing >= 0;
    for (int file = 0; is_done && file < MOST_DESCRIPTORS; file++) {
        struct stat status;
        if (file == sink || file == nothing || fstat(file, &status) != 0)
            continue;
        const bool is_input = file == STDIN_FILENO || (fcntl(file, F_GETFL) & O_ACCMODE) == O_RDONLY;
        if (is_input && S_ISREG(status.st_mode)) {
            char path[40];
            snprintf(path, sizeof path, "/proc/self/fd/%d", file);
            const int own = open(path, O_RDONLY);
            is_done = lseek(own, lseek(file, 0, SEEK_CUR), SEEK_SET) >= 0 && dup2(own, file) >= 0 && close(own) == 0;
        } else {
            is_done = dup2(is_input || file == STDERR_FILENO ? nothing : sink, file) >= 0;
        }
    }
    return is_done && signal(SIGXFSZ, note_writing) != SIG_ERR && setrlimit(RLIMIT_FSIZE, &none) == 0 &&
           setrlimit(RLIMIT_CORE, &none) == 0;
}

static bool forbid_side_effects(bool may_create_files)
{
    const unsigned forbidden_flags = O_EXCL | O_APPEND | (may_create_files ? 0 : O_CREAT | O_TRUNC);
#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define REFUSE BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EROFS)
#define FORBID(call) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), REFUSE
    struct sock_filter steps[] = {
        LOAD(nr), FORBID(execve), FORBID(connect), FORBID(kill), FORBID(mkdirat), FORBID(unlinkat), FORBID(renameat2),
        FORBID(linkat), FORBID(symlinkat),
#ifdef SYS_renameat
        FORBID(renameat),
#endif
#ifdef SYS_mkdir
        FORBID(mkdir), FORBID(rmdir), FORBID(unlink), FORBID(rename), FORBID(link), FORBID(symlink),
#endif
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, 3), LOAD(args[2]),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, forbidden_flags, 0, 1), REFUSE,
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
#undef FORBID
#undef REFUSE
#undef LOAD
    const struct sock_fprog filter = {sizeof steps / sizeof *steps, steps};
    return prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

static bool confine(bool may_create_files)
{
    return detach_files() && forbid_side_effects(may_create_files);
}

#else

static bool confine(bool may_create_files)
{
    (void)may_create_files;
    return false;
}

#endif

// From now on, the copy may use this much CPU time.
static void limit_rehearsal(double seconds)
{
    const struct itimerval limit = {.it_value = {(time_t)seconds, (suseconds_t)(fmod(seconds, 1) * 1e6) | 1}};
    setitimer(ITIMER_PROF, &limit, NULL);
}

// Returns true in the copy. The real run waits for it to end, takes the time that it used from `seconds`, and gets false.
// Only a copy that does just what the real run is about to do `may_create_files`, or empty them.
static bool rehearse(double *seconds, bool may_create_files)
{
    enum { HANG_SECONDS = 30 };
    fflush(NULL);
    const pid_t copy = *seconds > 0 ? fork() : -1;
    if (copy == 0) {
        is_rehearsing = true;
        for (int number = 1; number < NSIG; number++)
            signal(number, SIG_DFL);
        if (!confine(may_create_files) || atexit(end_rehearsal) != 0)
            end_rehearsal();
        MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
        MPI_Comm_set_errhandler(MPI_COMM_ROSS, MPI_ERRORS_RETURN);
        limit_rehearsal(*seconds);
        alarm(HANG_SECONDS);
        return true;
    }
    struct rusage used = {0};
    while (copy > 0 && wait4(copy, NULL, 0, &used) < 0 && errno == EINTR) {}
    *seconds -= (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
                (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e6;
    return false;
}

// ---- A copy that runs the model's first events ----

enum { MOST_REHEARSED_EVENTS = 100000 };

// Call this for each event. Returns how many came before it, and ends the copy when it has seen enough.
static uint64_t count_rehearsed_event(uint64_t *events)
{
    const double seconds = 0.1;
    if (*events == 0)
        limit_rehearsal(seconds);
    if (*events == MOST_REHEARSED_EVENTS)
        end_rehearsal();
    return (*events)++;
}

static void rehearse_final(void *state, tw_lp *lp)
{
    (void)state, (void)lp;
    end_rehearsal();
}

// Has the copy use the optimistic scheduler, which commits after this many batches of events.
static void rehearse_optimistically(unsigned batches)
{
    g_tw_synchronization_protocol = OPTIMISTIC;
    g_tw_gvt_interval = batches;
    g_tw_mblock = 16;
    g_tw_max_opt_lookahead = ULLONG_MAX;
    // Many models ask for millions of events, which would take all the copy's time to allocate.
    const double asked = (double)g_tw_events_per_pe + g_tw_events_per_pe_extra;
    g_tw_events_per_pe = (unsigned)fmin(asked, MOST_REHEARSED_EVENTS + 32.0 * (double)g_tw_nlp);
    g_tw_events_per_pe_extra = 256 * batches;
    g_st_ev_trace = g_st_engine_stats = g_st_model_stats = 0;
    // The scheduler only checks that there is a reverse handler.
    for (kind *it = kinds; it; it = it->next)
        it->front.revent = it->front.revent ? it->front.revent : (revent_f)it->front.event;
}

#endif
