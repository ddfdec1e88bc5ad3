// Preloaded into a run script, or a program such as taskset, and all that it starts. SimVal's library would bring
// OMNeT++ into each of them, so this waits for the model's program and starts that again with the library preloaded.
//
// The library is in the same folder as this one. SIMVAL_OMNETPP_KERNEL is the real path of the liboppsim that it was
// compiled for.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char OWN_FILE[] = "libsimval-starter.so", LIBRARY_FILE[] = "libsimval-omnetpp.so";

/// A function that only the simulation kernel defines.
static const char KERNEL_SYMBOL[] = "_ZN7omnetpp11cSimulation12executeEventEPNS_6cEventE";

static void fail(const char *what, const char *path)
{
    fprintf(stderr, "error: %s %s\nhelp: give SimVal the command that the script runs\n", what, path);
    _exit(1);
}

__attribute__((constructor)) static void start_again(int count, char **arguments)
{
    const char *expected = getenv("SIMVAL_OMNETPP_KERNEL"), *preloaded = getenv("LD_PRELOAD");
    const char *own = preloaded ? strstr(preloaded, OWN_FILE) : NULL;
    const void *kernel = dlsym(RTLD_NEXT, KERNEL_SYMBOL);
    Dl_info found;
    char *list;
    (void)count;
    if (!expected || !own || !kernel || !dlsym(RTLD_NEXT, "evMain"))
        return;
    const char *used = dladdr(kernel, &found) ? realpath(found.dli_fname, NULL) : NULL;
    if (!used || strcmp(used, expected) != 0)
        fail("the script's model does not use", expected);
    // The kernel has set this already, and would take it to mean that it is loaded twice.
    unsetenv("__OPPSIM_LOADED__");
    const char *program = realpath("/proc/self/exe", NULL);
    if (program && asprintf(&list, "%.*s%s%s", (int)(own - preloaded), preloaded, LIBRARY_FILE, own + strlen(OWN_FILE)) >= 0 &&
        setenv("LD_PRELOAD", list, 1) == 0)
        execv(program, arguments);
    fail("cannot start the script's model with", LIBRARY_FILE);
}
