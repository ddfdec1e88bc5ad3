// Stands between a model and the files that it writes. SimVal preloads it, and these variables say what it does:
//
//   SIMVAL_RECORD   a folder, whose file `written` gets the path of each file that the model writes
//   SIMVAL_RANK     a number, which goes into the name of each such file: flows.txt becomes flows.rank1.txt. The rank
//                   reads its own copy if that was written after SIMVAL_STARTED, in seconds since 1970
//   SIMVAL_SCRATCH  a folder that stands for the root: a change to /home/a/flows.txt is made to a copy of it, at
//                   SIMVAL_SCRATCH/home/a/flows.txt
//
// The scratch folder starts as links to the user's files and folders. A link is replaced when something under it is
// about to change, so the user's own files never do.
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <search.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))
#define CALLER __builtin_return_address(0)

// What a call does to its file. UPDATE opens for writing without creating, as C++'s fstream does even to read.
typedef enum { READ, UPDATE, APPEND, REPLACE, REMOVE } Use;

typedef struct {
    char text[PATH_MAX];
} Path;

__attribute__((format(printf, 2, 3))) static bool set(Path *path, const char *format, ...) {
    va_list parts;
    va_start(parts, format);
    int length = vsnprintf(path->text, sizeof path->text, format, parts);
    va_end(parts);
    return length >= 0 && (size_t)length < sizeof path->text;
}

static bool starts_with(const char *text, const char *start) { return strncmp(text, start, strlen(start)) == 0; }

static bool is_in(const char *path, const char *folder) {
    return folder && starts_with(path, folder) && path[strlen(folder)] == '/';
}

// The MPI library's own files are shared among the ranks on purpose, and so are those of MPI-IO.
static bool is_mpi(const void *caller) {
    static const char *const libraries[] = {"libmpi", "libmca",    "mca_",   "libopen-", "libompi", "libpmi", "libprrte",
                                            "libuc",  "libfabric", "libpsm", "libhwloc", "libevent"};
    Dl_info found;
    const char *name = dladdr(caller, &found) && found.dli_fname ? strrchr(found.dli_fname, '/') : NULL;
    for (size_t i = 0; name && i < sizeof libraries / sizeof *libraries; i++) {
        if (starts_with(name + 1, libraries[i])) return true;
    }
    return false;
}

static bool is_temporary(const char *path) { return is_in(path, "/tmp") || is_in(path, getenv("TMPDIR")); }

// Devices, pipes, the recorder's files and Python's compiled modules are not results.
static bool is_ordinary(const char *path) {
    bool is_device = is_in(path, "/dev") && !(is_in(path, "/dev/shm") && strchr(path + strlen("/dev/shm/"), '/'));
    struct stat file;
    return !is_device && !is_in(path, "/proc") && !is_in(path, "/sys") && !is_in(path, getenv("SIMVAL_RECORD")) &&
           !strstr(path, "/__pycache__/") && (stat(path, &file) != 0 || S_ISREG(file.st_mode));
}

// Makes `name` absolute, with no link among its folders. It fails if its folder does not exist.
static bool locate(int folder, const char *name, Path *whole) {
    Path given, real;
    bool is_from_folder = name[0] != '/' && folder != AT_FDCWD;
    if (is_from_folder ? !set(&given, "/proc/self/fd/%d/%s", folder, name)
                       : !set(&given, "%s/%s", name[0] == '/' ? "/" : ".", name)) {
        return false;
    }
    char *last = strrchr(given.text, '/');
    *last = '\0';
    return realpath(given.text, real.text) && set(whole, "%s/%s", real.text[1] ? real.text : "", last + 1);
}

// Whether this process has written the file at `path`. With `writes`, it has from now on.
static bool was_written(const char *path, bool writes) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static void *paths;
    int (*const order)(const void *, const void *) = (int (*)(const void *, const void *))strcmp;
    pthread_mutex_lock(&lock);
    bool was = tfind(path, &paths, order) != NULL;
    char *copy = writes && !was ? strdup(path) : NULL;
    if (copy) tsearch(copy, &paths, order);
    pthread_mutex_unlock(&lock);
    return was;
}

static void list_as_written(const char *path) {
    const char *folder = getenv("SIMVAL_RECORD");
    Path list;
    if (!folder || !set(&list, "%s/written", folder)) return;
    int file = open(list.text, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (file < 0) return;
    dprintf(file, "%s%c", path, '\0');
    close(file);
}

static bool add_rank(Path *path, const char *rank) {
    const Path plain = *path;
    const char *name = strrchr(plain.text, '/') + 1, *dot = strrchr(name, '.');
    const char *ending = dot && dot != name ? dot : strchr(name, '\0');
    return set(path, "%.*s.rank%s%s", (int)(ending - plain.text), plain.text, rank, ending);
}

// Another process of the rank may have written it, such as one that the model started.
static bool is_from_this_run(const char *path) {
    const char *started = getenv("SIMVAL_STARTED");
    struct stat found;
    return started && stat(path, &found) == 0 && found.st_mtime >= atoll(started);
}

static void link_entries(const char *folder, const char *original) {
    DIR *entries = opendir(original);
    if (!entries) return;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        Path from, to;
        if (!set(&from, "%s/%s", folder, entry->d_name) || !set(&to, "%s/%s", original, entry->d_name)) continue;
        // `.` and `..` are there already.
        if (symlink(to.text, from.text) != 0 && errno != EEXIST) break;
    }
    closedir(entries);
}

// Makes `mirror` a real folder. If it is new, it gets a link to each entry of the `original` that it stands for. Other
// ranks may be looking into it, so the folder is filled first and then takes the link's place in one step.
static void make_folder(const char *mirror, const char *original) {
    struct stat found;
    Path filled;
    if (lstat(mirror, &found) == 0 && S_ISDIR(found.st_mode)) return;
    if (!set(&filled, "%s.simval-new", mirror) || mkdir(filled.text, 0777) != 0) return;
    link_entries(filled.text, original);
    if (renameat2(AT_FDCWD, filled.text, AT_FDCWD, mirror, RENAME_EXCHANGE) == 0) {
        unlink(filled.text);
    } else {
        // There is no link, or the file system cannot exchange.
        unlink(mirror);
        rename(filled.text, mirror);
    }
}

// Replaces a link with a copy of its file, or with nothing if the content is not needed.
static void break_link(const char *path, bool keeps_content) {
    struct stat found;
    if (lstat(path, &found) != 0 || !S_ISLNK(found.st_mode)) return;
    int original = open(path, O_RDONLY | O_CLOEXEC);
    unlink(path);
    if (original < 0) return;
    int copy = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    while (keeps_content && sendfile(copy, original, NULL, 1 << 30) > 0) {}
    close(copy);
    close(original);
}

// Leaves no link on the way to `path`, which is in the scratch folder. The ranks take turns.
static void detach(Path *path, const char *scratch, Use use) {
    int lock = open(scratch, O_RDONLY | O_CLOEXEC);
    flock(lock, LOCK_EX);
    char *original = path->text + strlen(scratch);
    for (char *end = strchr(original + 1, '/'); end; end = strchr(end + 1, '/')) {
        *end = '\0';
        make_folder(path->text, original);
        *end = '/';
    }
    // A log that each run adds to starts empty, so that it holds the results of this run alone.
    if (use != REMOVE) break_link(path->text, use == UPDATE);
    close(lock);
}

static bool find_place(int folder, const char *name, Use use, const void *caller, Path *path) {
    const char *scratch = getenv("SIMVAL_SCRATCH"), *rank = getenv("SIMVAL_RANK");
    if (!*name || (use == READ && !scratch && !rank) || !locate(folder, name, path) || !is_ordinary(path->text)) {
        return false;
    }
    const bool is_shared = is_mpi(caller);
    if (is_shared && name[0] == '/' && is_temporary(name)) return false;
    const Path given = *path;
    if (scratch && !is_in(given.text, scratch) && !set(path, "%s%s", scratch, given.text)) return false;

    const bool writes = use == APPEND || use == REPLACE, is_own = was_written(path->text, writes);
    if (writes && !is_own && !is_shared) list_as_written(given.text);
    Path ranks = *path;
    if (rank && !is_shared) {
        if (!add_rank(&ranks, rank)) return false;
        if (writes || is_own || use == REMOVE || is_from_this_run(ranks.text)) *path = ranks;
    }
    struct stat found;
    if (use == READ) return lstat(path->text, &found) == 0 && S_ISREG(found.st_mode);
    if (scratch) detach(path, scratch, use);
    return true;
}

// The name to use in place of `name`. It may point into `room`.
static const char *place_of(int folder, const char *name, Use use, const void *caller, Path *room) {
    // The calls that finding a place makes come here too.
    static __thread bool is_inside;
    // The C library declares that a name is never null, but programs do pass null, so the check must not be dropped.
    const char *volatile given = name;
    if (is_inside || !given) return name;
    const int error = errno;
    is_inside = true;
    const bool has_place = find_place(folder, name, use, caller, room);
    is_inside = false;
    errno = error;
    return has_place ? room->text : name;
}

static int open_file(int folder, const char *name, int flags, mode_t mode, const void *caller) {
    Use use = (flags & O_ACCMODE) == O_RDONLY ? READ : (flags & O_APPEND) ? APPEND : UPDATE;
    if (use == UPDATE && flags & (O_TRUNC | O_CREAT)) {
        use = (flags & O_TRUNC) || faccessat(folder, name, F_OK, 0) != 0 ? REPLACE : UPDATE;
    }
    Path room;
    return REAL(openat)(folder, place_of(folder, name, use, caller, &room), flags, mode);
}

static const char *place_of_stream(const char *name, const char *mode, const void *caller, Path *room) {
    Use use = mode[0] == 'w' ? REPLACE : mode[0] == 'a' ? APPEND : strchr(mode, '+') ? UPDATE : READ;
    return place_of(AT_FDCWD, name, use, caller, room);
}

static int rename_file(int from_folder, const char *from, int to_folder, const char *to, unsigned flags,
                       const void *caller) {
    Path from_room, to_room;
    struct stat found;
    if (fstatat(from_folder, from, &found, 0) != 0 || !S_ISDIR(found.st_mode)) {
        from = place_of(from_folder, from, UPDATE, caller, &from_room);
        to = place_of(to_folder, to, REPLACE, caller, &to_room);
    }
    return REAL(renameat2)(from_folder, from, to_folder, to, flags);
}

static mode_t mode_of(int flags, va_list rest) {
    return flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
}

// The C library has each of these under a second name, for large files, and _FORTIFY_SOURCE calls those ending in _2.
#define DEFINE_OPENERS(suffix, large)                                                               \
    int open##suffix(const char *name, int flags, ...) {                                            \
        va_list rest;                                                                               \
        va_start(rest, flags);                                                                      \
        const mode_t mode = mode_of(flags, rest);                                                   \
        va_end(rest);                                                                               \
        return open_file(AT_FDCWD, name, flags | large, mode, CALLER);                              \
    }                                                                                               \
    int openat##suffix(int folder, const char *name, int flags, ...) {                              \
        va_list rest;                                                                               \
        va_start(rest, flags);                                                                      \
        const mode_t mode = mode_of(flags, rest);                                                   \
        va_end(rest);                                                                               \
        return open_file(folder, name, flags | large, mode, CALLER);                                \
    }                                                                                               \
    int __open##suffix##_2(const char *name, int flags) {                                           \
        return open_file(AT_FDCWD, name, flags | large, 0, CALLER);                                 \
    }                                                                                               \
    int __openat##suffix##_2(int folder, const char *name, int flags) {                             \
        return open_file(folder, name, flags | large, 0, CALLER);                                   \
    }                                                                                               \
    int creat##suffix(const char *name, mode_t mode) {                                              \
        return open_file(AT_FDCWD, name, O_WRONLY | O_CREAT | O_TRUNC | large, mode, CALLER);       \
    }                                                                                               \
    FILE *fopen##suffix(const char *name, const char *mode) {                                       \
        Path room;                                                                                  \
        return REAL(fopen##suffix)(place_of_stream(name, mode, CALLER, &room), mode);               \
    }                                                                                               \
    FILE *freopen##suffix(const char *name, const char *mode, FILE *stream) {                       \
        Path room;                                                                                  \
        return REAL(freopen##suffix)(place_of_stream(name, mode, CALLER, &room), mode, stream);     \
    }                                                                                               \
    int truncate##suffix(const char *name, off##suffix##_t length) {                                \
        Path room;                                                                                  \
        return REAL(truncate##suffix)(place_of(AT_FDCWD, name, UPDATE, CALLER, &room), length);     \
    }

DEFINE_OPENERS(, 0)
DEFINE_OPENERS(64, O_LARGEFILE)

int unlinkat(int folder, const char *name, int flags) {
    Path room;
    return REAL(unlinkat)(folder, place_of(folder, name, REMOVE, CALLER, &room), flags);
}

int unlink(const char *name) {
    Path room;
    return REAL(unlink)(place_of(AT_FDCWD, name, REMOVE, CALLER, &room));
}

int remove(const char *name) {
    Path room;
    return REAL(remove)(place_of(AT_FDCWD, name, REMOVE, CALLER, &room));
}

int rename(const char *from, const char *to) { return rename_file(AT_FDCWD, from, AT_FDCWD, to, 0, CALLER); }

int renameat(int from_folder, const char *from, int to_folder, const char *to) {
    return rename_file(from_folder, from, to_folder, to, 0, CALLER);
}

int renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags) {
    return rename_file(from_folder, from, to_folder, to, flags, CALLER);
}

int access(const char *name, int mode) {
    Path room;
    return REAL(access)(place_of(AT_FDCWD, name, READ, CALLER, &room), mode);
}

// Older C libraries have these under other names, and there a model does not see a new file until it opens it.
#if __GLIBC_PREREQ(2, 33)
#define DEFINE_LOOKS(suffix)                                                                        \
    int stat##suffix(const char *name, struct stat##suffix *found) {                                \
        Path room;                                                                                  \
        return REAL(stat##suffix)(place_of(AT_FDCWD, name, READ, CALLER, &room), found);            \
    }                                                                                               \
    int lstat##suffix(const char *name, struct stat##suffix *found) {                               \
        Path room;                                                                                  \
        return REAL(lstat##suffix)(place_of(AT_FDCWD, name, READ, CALLER, &room), found);           \
    }                                                                                               \
    int fstatat##suffix(int folder, const char *name, struct stat##suffix *found, int flags) {      \
        Path room;                                                                                  \
        return REAL(fstatat##suffix)(folder, place_of(folder, name, READ, CALLER, &room), found, flags); \
    }

DEFINE_LOOKS()
DEFINE_LOOKS(64)

int statx(int folder, const char *name, int flags, unsigned mask, struct statx *found) {
    Path room;
    return REAL(statx)(folder, place_of(folder, name, READ, CALLER, &room), flags, mask, found);
}
#endif
