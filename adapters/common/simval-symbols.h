// Names functions and variables from the symbol tables of the running program and its libraries.
//
// `dladdr` knows only exported symbols, so it cannot name a static function, or any function of a program that was
// linked without -rdynamic. This header reads each file's full ELF symbol table instead, and uses the exported symbols
// only if the file is stripped. A look-up scans a whole table, so remember its result.
//
// It is C99 and C++, for one thread at a time. In C, define _GNU_SOURCE before the first #include. On systems other
// than Linux it finds no symbols.

#ifndef SIMVAL_SYMBOLS_H
#define SIMVAL_SYMBOLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
#include <cxxabi.h>
#endif

/// The executable or one of its shared libraries. It stays valid until the program ends.
typedef struct simval_object {
    struct simval_object *next;
    char *path;
    bool is_executable;
    /// Whether only the exported symbols are known.
    bool is_stripped;
    /// What the loader added to the file's addresses, and the range that the object occupies in memory.
    uintptr_t bias, start, end;
    /// The range that the loader made read-only after relocation.
    uintptr_t relro_start, relro_end;
    const unsigned char *file;
    const void *symbols;
    size_t symbol_count;
    const char *names;
} simval_object;

typedef struct {
    /// The name as the linker knows it. See `simval_demangled`.
    const char *name;
    uintptr_t address;
    size_t size;
    bool is_function, is_writable, is_local;
} simval_symbol;

#ifdef __linux__

#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef __USE_GNU
#error "simval-symbols.h needs _GNU_SOURCE to be defined before the first #include"
#endif

static inline const ElfW(Shdr) *simval_sections(const simval_object *object, size_t *count)
{
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)object->file;
    *count = header ? header->e_shnum : 0;
    return header ? (const ElfW(Shdr) *)(object->file + header->e_shoff) : NULL;
}

/// Maps an ELF file, or returns NULL if it cannot be read or its sections do not lie within it.
static inline const unsigned char *simval_map_elf(const char *path)
{
    struct stat status;
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return NULL;
    const size_t size = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;
    void *file = size >= sizeof(ElfW(Ehdr)) ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0) : MAP_FAILED;
    close(descriptor);
    if (file == MAP_FAILED)
        return NULL;

    const unsigned char *bytes = (const unsigned char *)file;
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)file;
    bool is_whole = memcmp(file, ELFMAG, SELFMAG) == 0 && header->e_shoff <= size &&
                    header->e_shnum <= (size - header->e_shoff) / sizeof(ElfW(Shdr));
    for (size_t i = 0; is_whole && i < header->e_shnum; i++) {
        const ElfW(Shdr) *section = (const ElfW(Shdr) *)(bytes + header->e_shoff) + i;
        is_whole = section->sh_type == SHT_NOBITS ||
                   (section->sh_offset <= size && section->sh_size <= size - section->sh_offset &&
                    section->sh_link < header->e_shnum);
    }
    if (is_whole)
        return bytes;
    munmap(file, size);
    return NULL;
}

static inline void simval_read_symbols(simval_object *object)
{
    size_t count;
    object->file = simval_map_elf(object->is_executable ? "/proc/self/exe" : object->path);
    object->is_stripped = true;
    const ElfW(Shdr) *sections = simval_sections(object, &count);
    for (size_t i = 0; i < count && object->is_stripped; i++) {
        if (sections[i].sh_type != SHT_SYMTAB && sections[i].sh_type != SHT_DYNSYM)
            continue;
        object->symbols = object->file + sections[i].sh_offset;
        object->symbol_count = sections[i].sh_size / sizeof(ElfW(Sym));
        object->names = (const char *)object->file + sections[sections[i].sh_link].sh_offset;
        object->is_stripped = sections[i].sh_type == SHT_DYNSYM;
    }
}

static inline int simval_add_object(struct dl_phdr_info *info, size_t size, void *list)
{
    char executable[4096] = {0};
    simval_object **place = (simval_object **)list;
    const bool is_executable = info->dlpi_name[0] == '\0';
    (void)size;
    for (; *place; place = &(*place)->next)
        if ((*place)->bias == info->dlpi_addr && (is_executable || strcmp((*place)->path, info->dlpi_name) == 0))
            return 0;
    if (is_executable && readlink("/proc/self/exe", executable, sizeof executable - 1) < 0)
        return 0;

    simval_object *object = (simval_object *)calloc(1, sizeof *object);
    if (!object || !(object->path = strdup(is_executable ? executable : info->dlpi_name))) {
        free(object);
        return 1;
    }
    object->is_executable = is_executable;
    object->bias = info->dlpi_addr;
    object->start = UINTPTR_MAX;
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        const uintptr_t start = object->bias + segment->p_vaddr, end = start + segment->p_memsz;
        if (segment->p_type == PT_LOAD) {
            object->start = start < object->start ? start : object->start;
            object->end = end > object->end ? end : object->end;
        } else if (segment->p_type == PT_GNU_RELRO) {
            object->relro_start = start;
            object->relro_end = end;
        }
    }
    simval_read_symbols(object);
    *place = object;
    return 0;
}

/// The first of the objects that are loaded now. `next` leads to the others.
static inline const simval_object *simval_objects(void)
{
    static simval_object *simval_first_object;
    dl_iterate_phdr(simval_add_object, &simval_first_object);
    return simval_first_object;
}

/// Reads an entry of the object's table. Returns false if it is not a function or variable that the object defines.
static inline bool simval_symbol_in(const simval_object *object, size_t index, simval_symbol *symbol)
{
    size_t count;
    const ElfW(Shdr) *sections = simval_sections(object, &count);
    const ElfW(Sym) *entry = (const ElfW(Sym) *)object->symbols + index;
    const int type = ELF64_ST_TYPE(entry->st_info);
    if ((type != STT_FUNC && type != STT_OBJECT) || entry->st_shndx == SHN_UNDEF || entry->st_shndx >= count)
        return false;
    symbol->name = object->names + entry->st_name;
    symbol->address = object->bias + entry->st_value;
    symbol->size = entry->st_size;
    symbol->is_function = type == STT_FUNC;
    symbol->is_local = ELF64_ST_BIND(entry->st_info) == STB_LOCAL;
    symbol->is_writable = (sections[entry->st_shndx].sh_flags & SHF_WRITE) &&
                          (symbol->address < object->relro_start || symbol->address >= object->relro_end);
    return true;
}

/// The source file of a static function or variable, such as "tw-event.c", or "" for any other symbol.
static inline const char *simval_source_in(const simval_object *object, size_t index)
{
    const ElfW(Sym) *entries = (const ElfW(Sym) *)object->symbols;
    if (ELF64_ST_BIND(entries[index].st_info) == STB_LOCAL)
        while (index-- > 0)
            if (ELF64_ST_TYPE(entries[index].st_info) == STT_FILE)
                return object->names + entries[index].st_name;
    return "";
}

/// Whether the variable at `address` is the executable's copy of one that a shared library defines.
static inline bool simval_is_copied(const simval_object *object, uintptr_t address)
{
    size_t count;
    const ElfW(Shdr) *sections = simval_sections(object, &count);
    for (size_t i = 0; object->is_executable && i < count; i++) {
        const ElfW(Rela) *entries = (const ElfW(Rela) *)(object->file + sections[i].sh_offset);
        for (size_t j = 0; sections[i].sh_type == SHT_RELA && j < sections[i].sh_size / sizeof *entries; j++) {
            const uint32_t type = (uint32_t)entries[j].r_info;
            if (object->bias + entries[j].r_offset == address && (type == R_X86_64_COPY || type == R_AARCH64_COPY))
                return true;
        }
    }
    return false;
}

#else

static inline const simval_object *simval_objects(void) { return NULL; }
static inline bool simval_symbol_in(const simval_object *o, size_t i, simval_symbol *s) { return false; }
static inline const char *simval_source_in(const simval_object *o, size_t i) { return ""; }
static inline bool simval_is_copied(const simval_object *o, uintptr_t address) { return false; }

#endif

/// The object that `address` lies in, or NULL.
static inline const simval_object *simval_object_at(uintptr_t address)
{
    const simval_object *object = simval_objects();
    while (object && (address < object->start || address >= object->end))
        object = object->next;
    return object;
}

/// Finds the function or variable that `address` lies in.
static inline bool simval_symbol_at(uintptr_t address, simval_symbol *symbol)
{
    const simval_object *object = simval_object_at(address);
    for (size_t i = 0; object && i < object->symbol_count; i++)
        if (simval_symbol_in(object, i, symbol) && address - symbol->address < (symbol->size ? symbol->size : 1))
            return true;
    return false;
}

/// Finds the function or variable that the linker knows by `name` in one object.
static inline bool simval_symbol_named(const simval_object *object, const char *name, simval_symbol *symbol)
{
    for (size_t i = 0; i < object->symbol_count; i++)
        if (simval_symbol_in(object, i, symbol) && strcmp(symbol->name, name) == 0)
            return true;
    return false;
}

/// The address of the first function or variable that the linker knows by `name`, or 0.
static inline uintptr_t simval_address_of(const char *name)
{
    simval_symbol symbol;
    for (const simval_object *object = simval_objects(); object; object = object->next)
        if (simval_symbol_named(object, name, &symbol))
            return symbol.address;
    return 0;
}

#ifndef __cplusplus
/// A C program has this only if some of its code is C++.
extern char *__cxa_demangle(const char *, char *, size_t *, int *) __attribute__((weak));
#endif

/// A symbol's name as the source spells it, without a compiler's suffix such as ".0" or ".isra.0". The caller frees it.
static inline char *simval_demangled(const char *name)
{
    const size_t length = strcspn(name, ".@");
    char *plain = (char *)calloc(length + 1, 1), *readable = NULL;
    if (!plain)
        return NULL;
    memcpy(plain, name, length);
    if (strncmp(plain, "_Z", 2) == 0) {
#ifdef __cplusplus
        readable = abi::__cxa_demangle(plain, NULL, NULL, NULL);
#else
        readable = __cxa_demangle ? __cxa_demangle(plain, NULL, NULL, NULL) : NULL;
#endif
    }
    if (!readable)
        return plain;
    free(plain);
    return readable;
}

/// The readable name of the function or variable that `address` lies in, or NULL. The caller frees it.
static inline char *simval_name_at(uintptr_t address)
{
    simval_symbol symbol;
    return simval_symbol_at(address, &symbol) ? simval_demangled(symbol.name) : NULL;
}

#endif
