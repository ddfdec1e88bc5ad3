// Finds the model's global and static variables that several nodes write. Each rank of a parallel run has its own copy
// of such a variable, so the results change.
//
// The watch keeps a snapshot of each variable in the model's executable and libraries, and compares it between events.
// What changed during one event was written by that event's node. A variable is shared if two nodes change the same
// byte, so one-time initialisation is not, and nor is an array with an element for each node. The snapshot includes
// what a variable owns on the heap: the elements of a standard container, and the plain struct behind a pointer.
//
// Every event is compared at first, and then only short bursts, so that the mean cost stays near
// SIMVAL_GLOBALS_NS_PER_EVENT. Reads, and writes of an unchanged value, are not seen.
//
//     simval_globals_start(&watch, &filter);               // once the model's libraries are loaded
//     if (simval_globals_is_due(&watch))                   // before every event...
//         simval_globals_look(&watch, node);               // ...and outside its measured work
//     simval_globals_report(&watch, add_fact, context);    // after the last event
//     simval_globals_free(&watch);
//
// It is C99 and C++, for one thread. In C, define _GNU_SOURCE before the first #include.

#ifndef SIMVAL_GLOBALS_H
#define SIMVAL_GLOBALS_H

#include "simval-symbols.h"

#include <stdio.h>
#include <unistd.h>

/// In place of a node: code whose writes count for no node, such as the model's set-up.
#define SIMVAL_NO_WRITER UINT32_MAX

enum {
    SIMVAL_GLOBALS_NS_PER_EVENT = 12,
    /// The time for comparing every event at the start, and again after a variable changed between bursts.
    SIMVAL_GLOBALS_FIRST_NS = 10000000,
    SIMVAL_GLOBALS_AGAIN_NS = 2000000,
    SIMVAL_GLOBALS_BURST = 16,
    /// Only this much of one variable is watched.
    SIMVAL_GLOBALS_MOST_BYTES = 1 << 18,
    SIMVAL_GLOBALS_MOST_SPANS = 1024,
    SIMVAL_GLOBALS_SLOTS = 1 << 14
};

/// Tells the simulator's variables from the model's. Either function may be NULL. The system's libraries, the C++
/// library's variables and SimVal's own are always left out.
typedef struct {
    bool (*is_foreign_object)(const char *path);
    /// `name` is demangled. `source` is the file of a static variable, such as "tw-event.c", and otherwise "".
    bool (*is_foreign_variable)(const char *name, const char *source);
} simval_globals_filter;

/// A set of nodes, in increasing order.
typedef struct {
    uint32_t *nodes;
    size_t count;
} simval_node_set;

typedef struct {
    uintptr_t start;
    size_t size;
    /// How much of it holds objects. The rest of a vector's capacity may hold stale pointers.
    size_t used;
} simval_span;

typedef struct {
    char *name;
    uintptr_t address;
    size_t size;
    /// The nodes that were seen to change any part of it, and those that changed a byte that another node changed.
    simval_node_set writers, sharers;
    /// How often it changed in an event that was compared, and how often between bursts.
    uint64_t seen_changes, unseen_changes;
    /// The variable itself and then what it owns. `snapshot` has their bytes, one after the other.
    simval_span *spans;
    size_t span_count, bytes;
    unsigned char *snapshot;
} simval_variable;

/// The node that last changed a byte. These form a direct-mapped cache, so a collision only forgets a write.
typedef struct {
    uintptr_t address;
    uint32_t variable, node;
} simval_last_write;

typedef struct {
    simval_variable *variables;
    size_t count;
    /// False if a file of the model is stripped, so that its static variables are not watched.
    bool is_complete;
    simval_last_write *last_writes;
    uintptr_t heap_start, heap_end;
    uint32_t node;
    /// The events that began since the last look, and how many must before the next one.
    uint64_t events, gap;
    int64_t credit_ns;
} simval_globals;

static inline bool simval_starts_with_any(const char *text, const char *const *prefixes)
{
    while (*prefixes && strncmp(text, *prefixes, strlen(*prefixes)) != 0)
        prefixes++;
    return *prefixes != NULL;
}

static inline void simval_node_set_add(simval_node_set *set, uint32_t node)
{
    size_t low = 0, high = set->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (set->nodes[middle] == node)
            return;
        if (set->nodes[middle] < node)
            low = middle + 1;
        else
            high = middle;
    }
    uint32_t *nodes = (uint32_t *)realloc(set->nodes, (set->count + 1) * sizeof *nodes);
    if (!nodes)
        return;
    memmove(nodes + low + 1, nodes + low, (set->count++ - low) * sizeof *nodes);
    nodes[low] = node;
    set->nodes = nodes;
}

// What a variable owns on the heap. This knows the layouts of glibc's malloc and of libstdc++. It reads only the main
// heap, all of which is mapped, so a wrong guess cannot crash the model. With another allocator it finds nothing.

static inline uintptr_t simval_word_at(uintptr_t address, size_t index)
{
    uintptr_t word;
    memcpy(&word, (const void *)(address + index * sizeof word), sizeof word);
    return word;
}

/// The size of the allocated block that starts at `address`, or 0 if none does.
static inline size_t simval_block_size(const simval_globals *watch, uintptr_t address)
{
    const size_t word = sizeof(uintptr_t);
    if (address % (2 * word) != 0 || address < watch->heap_start + 2 * word || address >= watch->heap_end)
        return 0;
    const size_t chunk = simval_word_at(address - word, 0) & ~(uintptr_t)7;
    const bool fits = chunk >= 4 * word && chunk % (2 * word) == 0 && chunk <= watch->heap_end - address;
    return fits && (simval_word_at(address + chunk - word, 0) & 1) ? chunk - word : 0;
}

static inline bool simval_add_span(simval_variable *variable, uintptr_t start, size_t size)
{
    const size_t room = SIMVAL_GLOBALS_MOST_BYTES - variable->bytes, count = variable->span_count;
    if (size == 0 || room == 0 || count == SIMVAL_GLOBALS_MOST_SPANS)
        return false;
    if ((count & (count - 1)) == 0) {
        simval_span *spans = (simval_span *)realloc(variable->spans, (2 * count + 1) * sizeof *spans);
        if (!spans)
            return false;
        variable->spans = spans;
    }
    variable->spans[count].start = start;
    variable->spans[count].size = variable->spans[count].used = size < room ? size : room;
    variable->bytes += variable->spans[variable->span_count++].size;
    return true;
}

/// A node of std::map or std::set starts with its colour, its parent and its two children.
static inline void simval_add_tree(const simval_globals *watch, simval_variable *variable, uintptr_t node, uintptr_t parent)
{
    const size_t size = simval_block_size(watch, node);
    if (size > 4 * sizeof node && simval_word_at(node, 1) == parent && simval_add_span(variable, node, size)) {
        simval_add_tree(watch, variable, simval_word_at(node, 2), node);
        simval_add_tree(watch, variable, simval_word_at(node, 3), node);
    }
}

/// A node of std::unordered_map starts with the next one. Pairs of a pointer and a small number can look like such a map.
static inline bool simval_is_list_node(const simval_globals *watch, uintptr_t node)
{
    return simval_block_size(watch, node) && (simval_word_at(node, 0) == 0 || simval_block_size(watch, simval_word_at(node, 0)));
}

/// Adds the elements of the standard container that starts at `at`, if one does. `words` may be read there.
static inline void simval_add_elements(const simval_globals *watch, simval_variable *variable, uintptr_t at, size_t words)
{
    const uintptr_t first = simval_word_at(at, 0), second = simval_word_at(at, 1), third = simval_word_at(at, 2);
    const size_t size = simval_block_size(watch, first);
    if (size && first <= second && second <= third && third - first <= size) {
        // std::vector: its begin, end and capacity. Some models only reserve the elements that they use.
        if (simval_add_span(variable, first, third - first) && second - first < variable->spans[variable->span_count - 1].used)
            variable->spans[variable->span_count - 1].used = second - first;
    } else if (size && words >= 4 && second > 1 && second <= size / sizeof at && simval_word_at(at, 3) <= second) {
        uintptr_t node = third; // std::unordered_map: its buckets, their number, its first node and its size
        for (size_t left = simval_word_at(at, 3); left > 0; left--, node = simval_word_at(node, 0))
            if (!simval_is_list_node(watch, node) || !simval_add_span(variable, node, simval_block_size(watch, node)))
                break;
    } else {
        simval_add_tree(watch, variable, second, at);
    }
}

/// Whether the memory holds an open FILE, or an object with virtual functions. Those belong to a library or to the
/// simulator as a rule, and change although the model shares nothing.
static inline bool simval_is_opaque(uintptr_t address)
{
    const uintptr_t first = simval_word_at(address, 0);
    const simval_object *object = simval_object_at(first);
    return (first & 0xFFFF0000) == 0xFBAD0000 || (object && first >= object->relro_start && first < object->relro_end);
}

/// Finds what the variable owns now, and takes its snapshot.
static inline void simval_take_snapshot(const simval_globals *watch, simval_variable *variable)
{
    const size_t word = sizeof(uintptr_t);
    variable->span_count = variable->bytes = 0;
    simval_add_span(variable, variable->address, variable->size);
    if (variable->size == word) {
        const uintptr_t target = simval_word_at(variable->address, 0);
        if (simval_block_size(watch, target) && !simval_is_opaque(target))
            simval_add_span(variable, target, simval_block_size(watch, target));
    }
    for (size_t i = 0; i < variable->span_count; i++) {
        const simval_span span = variable->spans[i];
        for (size_t at = 0; at + 3 * word <= span.used; at += word)
            simval_add_elements(watch, variable, span.start + at, (span.used - at) / word);
    }

    unsigned char *copy = (unsigned char *)realloc(variable->snapshot, variable->bytes + 1);
    if (!copy) {
        variable->span_count = 0;
        return;
    }
    variable->snapshot = copy;
    for (size_t i = 0; i < variable->span_count; copy += variable->spans[i++].size)
        memcpy(copy, (const void *)variable->spans[i].start, variable->spans[i].size);
}

// The watch.

static inline bool simval_is_model_object(const simval_object *object, const simval_globals_filter *filter)
{
    static const char *const folders[] = {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", NULL};
    static const char *const files[] = {"ld-", "libc.", "libm.", "libstdc++", "libc++", "libgcc_s", "libgomp", "libmpi",
                                        "libopen-", "libpmix", "libhwloc", "libevent_", "libuc", "mca_", "libpython",
                                        "libsqlite3", "libxml2", "libz.", "libasan", "libtsan", "libclang_rt", "vgpreload", "simval",
                                        "libsimval", NULL};
    const char *slash = strrchr(object->path, '/');
    if (!object->file || (filter && filter->is_foreign_object && filter->is_foreign_object(object->path)))
        return false;
    return object->is_executable || !(simval_starts_with_any(object->path, folders) ||
                                      simval_starts_with_any(slash ? slash + 1 : object->path, files));
}

/// Whether the symbol is a variable of the model, as far as that can be told without the adapter's filter.
static inline bool simval_is_model_variable(const simval_object *object, const simval_symbol *symbol,
                                            const simval_globals_filter *filter)
{
    // Guards of local statics, the C++ library, and the compiler's own.
    static const char *const prefixes[] = {"_ZGV", "_ZSt", "_ZNSt", "_ZZNSt", "_ZZNKSt", "_ZN9__gnu_cxx", "_ZNSs", "__",
                                           "DW.ref.", "completed.", "_GLOBAL_", NULL};
    simval_symbol other;
    if (symbol->is_function || !symbol->is_writable || symbol->size == 0 || strstr(symbol->name, "simval") ||
        simval_starts_with_any(symbol->name, prefixes))
        return false;
    // A stream's buffer changes whenever a node prints.
    const uintptr_t table = symbol->size >= 32 * sizeof table ? simval_word_at(symbol->address, 0) : 0;
    if (table && simval_symbol_at(table, &other) && strncmp(other.name, "_ZTV", 4) == 0 && strstr(other.name, "stream"))
        return false;
    if (symbol->is_local || !simval_is_copied(object, symbol->address))
        return true;
    for (const simval_object *library = object->next; library; library = library->next)
        if (simval_is_model_object(library, filter) && simval_symbol_named(library, symbol->name, &other))
            return true;
    return false;
}

static inline void simval_find_heap(simval_globals *watch)
{
    watch->heap_start = watch->heap_end = 0;
#ifdef __GLIBC__
    char line[512];
    FILE *maps = fopen("/proc/self/maps", "re");
    while (maps && !watch->heap_start && fgets(line, sizeof line, maps))
        if (strstr(line, " [heap]"))
            watch->heap_start = (uintptr_t)strtoull(line, NULL, 16);
    if (maps)
        fclose(maps);
    watch->heap_end = watch->heap_start ? (uintptr_t)sbrk(0) : 0;
#endif
}

/// Finds the model's variables, and takes their first snapshots. `filter` may be NULL.
static inline void simval_globals_start(simval_globals *watch, const simval_globals_filter *filter)
{
    simval_symbol symbol;
    memset(watch, 0, sizeof *watch);
    watch->node = SIMVAL_NO_WRITER;
    watch->credit_ns = SIMVAL_GLOBALS_FIRST_NS;
    watch->last_writes = (simval_last_write *)calloc(SIMVAL_GLOBALS_SLOTS, sizeof *watch->last_writes);
    watch->is_complete = watch->last_writes && simval_objects();
    simval_find_heap(watch);
    for (const simval_object *object = simval_objects(); object && watch->last_writes; object = object->next) {
        if (!simval_is_model_object(object, filter))
            continue;
        watch->is_complete = watch->is_complete && !object->is_stripped;
        for (size_t i = 0; i < object->symbol_count; i++) {
            if (!simval_symbol_in(object, i, &symbol) || !simval_is_model_variable(object, &symbol, filter))
                continue;
            char *name = simval_demangled(symbol.name);
            const bool is_foreign = !name || (filter && filter->is_foreign_variable &&
                                              filter->is_foreign_variable(name, simval_source_in(object, i)));
            void *more = is_foreign ? NULL : realloc(watch->variables, (watch->count + 1) * sizeof *watch->variables);
            if (!more) {
                free(name);
                continue;
            }
            watch->variables = (simval_variable *)more;
            simval_variable *variable = &watch->variables[watch->count++];
            memset(variable, 0, sizeof *variable);
            variable->name = name;
            variable->address = symbol.address;
            variable->size = symbol.size;
            simval_take_snapshot(watch, variable);
        }
    }
    watch->gap = watch->count > 0 ? 1 : UINT64_MAX;
}

/// Counts an event that is about to begin, and says whether to call `simval_globals_look` first.
static inline bool simval_globals_is_due(simval_globals *watch) { return ++watch->events >= watch->gap; }

static inline void simval_note_writes(simval_globals *watch, size_t index, simval_span span, const unsigned char *before)
{
    simval_variable *variable = &watch->variables[index];
    for (size_t i = 0; i < span.size; i++) {
        const uintptr_t address = span.start + i;
        if (*(const unsigned char *)address == before[i])
            continue;
        simval_last_write *last = &watch->last_writes[(address ^ address >> 14) % SIMVAL_GLOBALS_SLOTS];
        if (last->address == address && last->variable == index && last->node != watch->node) {
            simval_node_set_add(&variable->sharers, last->node);
            simval_node_set_add(&variable->sharers, watch->node);
        }
        last->address = address;
        last->variable = (uint32_t)index;
        last->node = watch->node;
    }
}

/// Compares one variable with its snapshot, and returns an estimate of the nanoseconds that this took.
static inline int64_t simval_compare(simval_globals *watch, size_t index)
{
    simval_variable *variable = &watch->variables[index];
    const bool is_seen = watch->events <= 1, has_writer = is_seen && watch->node != SIMVAL_NO_WRITER;
    const unsigned char *before = variable->snapshot;
    bool has_changed = false;
    for (size_t i = 0; i < variable->span_count; before += variable->spans[i++].size) {
        const simval_span span = variable->spans[i];
        const bool is_unmapped = i > 0 && span.start + span.size > watch->heap_end;
        if (!is_unmapped && memcmp((const void *)span.start, before, span.size) == 0)
            continue;
        has_changed = true;
        if (has_writer && !is_unmapped)
            simval_note_writes(watch, index, span, before);
    }
    const int64_t cost_ns = (int64_t)(6 * variable->span_count + variable->bytes / 16);
    if (!has_changed)
        return cost_ns;
    if (has_writer) {
        variable->seen_changes++;
        simval_node_set_add(&variable->writers, watch->node);
    } else if (!is_seen && ++variable->unseen_changes <= 2 && variable->sharers.count == 0) {
        watch->credit_ns += SIMVAL_GLOBALS_AGAIN_NS;
    }
    simval_take_snapshot(watch, variable);
    return 100 + 8 * cost_ns + (int64_t)variable->bytes;
}

/// Lays what changed since the last look to the node that was named then, and names the node that runs next.
/// An adapter may also call it unasked, around code that it wants compared, such as a node's initialisation.
static inline void simval_globals_look(simval_globals *watch, uint32_t next_node)
{
    int64_t cost_ns = 60; // The adapter stops and starts its stopwatch.
    if (watch->count == 0)
        return;
#ifdef __GLIBC__
    watch->heap_end = watch->heap_start ? (uintptr_t)sbrk(0) : 0;
#endif
    for (size_t i = 0; i < watch->count; i++)
        cost_ns += simval_compare(watch, i);
    watch->credit_ns += (int64_t)watch->events * SIMVAL_GLOBALS_NS_PER_EVENT - cost_ns;
    watch->node = next_node;
    watch->events = 0;
    // Once the credit is spent, wait until it pays for another burst. The wait varies with the remainder, so that the
    // bursts do not keep step with a periodic model.
    const int64_t needed_ns = SIMVAL_GLOBALS_BURST * cost_ns - watch->credit_ns;
    watch->gap = watch->credit_ns >= 0 ? 1 : 2 + (uint64_t)needed_ns / SIMVAL_GLOBALS_NS_PER_EVENT;
}

/// Calls `report` with each `shared-variable` fact: the variable's name, and the nodes that share it. A variable that
/// changed again and again, but never in an event that was compared, comes with no nodes.
static inline void simval_globals_report(simval_globals *watch,
                                         void (*report)(void *context, const char *name, const uint32_t *nodes, size_t count),
                                         void *context)
{
    watch->events++;
    simval_globals_look(watch, SIMVAL_NO_WRITER);
    for (size_t i = 0; i < watch->count; i++) {
        const simval_variable *variable = &watch->variables[i];
        if (variable->sharers.count > 0 || (variable->seen_changes == 0 && variable->unseen_changes > 1))
            report(context, variable->name, variable->sharers.nodes, variable->sharers.count);
    }
}

static inline void simval_globals_free(simval_globals *watch)
{
    for (size_t i = 0; i < watch->count; i++) {
        simval_variable *variable = &watch->variables[i];
        free(variable->name);
        free(variable->writers.nodes);
        free(variable->sharers.nodes);
        free(variable->spans);
        free(variable->snapshot);
    }
    free(watch->variables);
    free(watch->last_writes);
    memset(watch, 0, sizeof *watch);
    watch->gap = UINT64_MAX;
}

#endif
