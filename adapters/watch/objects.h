// What an address belongs to: a static variable, a block on the heap, or the stack of the event loop.

#ifndef SIMVAL_WATCH_OBJECTS_H
#define SIMVAL_WATCH_OBJECTS_H

#include "log.h"

#include <search.h>

enum storage { STATIC, STACK, HEAP_OF_SETUP, HEAP_OF_EVENT };

// What an object's name is the name of, if not of the object or of a pointer to it.
enum { NAMES_CLASS = 1 << 8, NAMES_ALL = 1 << 9 };

typedef struct {
    uintptr_t start;
    size_t size;
    enum storage storage;
    site *allocation;
    uint32_t file, number;
} object;

// The live blocks, and the static variables that have been looked up.
static void *objects;

static int compare_objects(const void *one, const void *other)
{
    const object *a = one, *b = other;
    return a->start + a->size <= b->start ? -1 : b->start + b->size <= a->start;
}

static object *known_object(uintptr_t address)
{
    const object wanted = {.start = address, .size = 1};
    object **found = tfind(&wanted, &objects, compare_objects);
    return found ? *found : NULL;
}

static void remove_object(object *it)
{
    tdelete(it, &objects, compare_objects);
    free(it);
}

// It takes the place of any object that it overlaps.
static object *add_object(object value)
{
    object *it = malloc(sizeof *it), **found = NULL;
    if (it)
        *it = value;
    while (it && (found = tsearch(it, &objects, compare_objects)) && *found != it)
        remove_object(*found);
    if (!found)
        fail("SimVal has no room to watch the model's heap", "watch a smaller model");
    return it;
}

// Whether the file was compiled for ThreadSanitizer.
static bool is_instrumented(const simval_object *file)
{
    enum { MOST_FILES = 512 };
    static const simval_object *known[MOST_FILES];
    static bool answers[MOST_FILES];
    size_t place = 0;
    while (place + 1 < MOST_FILES && known[place] && known[place] != file)
        place++;
    if (known[place] != file) {
        const ElfW(Sym) *symbols = file->symbols;
        known[place] = file;
        answers[place] = false;
        for (size_t i = 0; i < file->symbol_count; i++)
            answers[place] |= symbols[i].st_shndx == SHN_UNDEF && strcmp(file->names + symbols[i].st_name, "__tsan_init") == 0;
    }
    return answers[place];
}

static bool is_instrumented_code(uintptr_t instruction)
{
    static struct {
        uintptr_t instruction;
        bool answer;
    } recent[1024];
    const size_t slot = instruction % (sizeof recent / sizeof *recent);
    if (recent[slot].instruction != instruction) {
        const simval_object *file = simval_object_at(instruction);
        recent[slot].instruction = instruction;
        recent[slot].answer = file && is_instrumented(file);
    }
    return recent[slot].answer;
}

// The static variable or block at `address`. Other memory, such as a mapped file, counts as a block for each page.
static object *object_at(uintptr_t address)
{
    enum { PAGE = 4096 };
    object *known = known_object(address);
    simval_symbol symbol;
    if (known)
        return known;
    if (simval_symbol_at(address, &symbol) && symbol.size > 0)
        return add_object((object){.start = symbol.address, .size = symbol.size, .storage = STATIC});
    const object page = {.start = address - address % PAGE, .size = PAGE, .storage = HEAP_OF_SETUP};
    const object byte = {.start = address, .size = 1, .storage = HEAP_OF_SETUP};
    return add_object(tfind(&page, &objects, compare_objects) ? byte : page);
}

// The name of a static variable of the model that holds a pointer to `block`, or NULL.
static char *name_of_pointer(const object *block)
{
    enum { MOST_WORDS = 512 };
    simval_symbol symbol;
    for (const simval_object *file = simval_objects(); file; file = file->next)
        for (size_t i = 0, count = is_instrumented(file) ? file->symbol_count : 0; i < count; i++) {
            if (!simval_symbol_in(file, i, &symbol) || !symbol.is_writable || symbol.address % sizeof(uintptr_t) != 0)
                continue;
            for (size_t word = 0; word < symbol.size / sizeof(uintptr_t) && word < MOST_WORDS; word++)
                if (((const uintptr_t *)symbol.address)[word] == block->start)
                    return simval_demangled(symbol.name);
        }
    return NULL;
}

// The class of the C++ object that fills `block`, if it has virtual functions. The result is not to be freed.
static const char *name_of_class(const object *block)
{
    static const char PREFIX[] = "vtable for ";
    static struct {
        uintptr_t table;
        char *name;
    } recent[1024];
    const uintptr_t table = block->size >= sizeof table ? *(const uintptr_t *)block->start : 0;
    const size_t slot = table / sizeof table % (sizeof recent / sizeof *recent);
    if (recent[slot].table != table) {
        free(recent[slot].name);
        recent[slot].table = table;
        recent[slot].name = simval_name_at(table);
    }
    const char *name = recent[slot].name;
    return name && strncmp(name, PREFIX, strlen(PREFIX)) == 0 ? name + strlen(PREFIX) : NULL;
}

// Its number in the file, from 1. It is described there under `name`, or else under the name that can be found.
static uint32_t object_number(object *it, const char *name)
{
    enum { MOST_SEARCHES = 4 };
    static uint32_t file, count;
    if (it->file == log_file.number)
        return it->number;
    uint32_t kind = it->storage | (name ? NAMES_ALL : 0);
    char *found = NULL;
    if (!name && it->allocation && (name = name_of_class(it)))
        kind |= NAMES_CLASS;
    else if (!name && it->storage == STATIC)
        name = found = simval_name_at(it->start);
    else if (!name && it->allocation && it->allocation->searches++ < MOST_SEARCHES)
        name = found = name_of_pointer(it);
    const uint32_t allocation = it->allocation ? site_number(it->allocation) : 0;
    write_record((uint32_t[RECORD_WORDS]){OBJECT_RECORD, kind, allocation, (uint32_t)it->size}, name ? name : "");
    free(found);
    count = file == log_file.number ? count + 1 : 1;
    file = it->file = log_file.number;
    return it->number = count;
}

#endif
