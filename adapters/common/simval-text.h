/* Growing strings, JSON and numbers, whatever the program's locale. C99 or C++. */
#ifndef SIMVAL_TEXT_H
#define SIMVAL_TEXT_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Like realloc, but it ends the program if there is no memory. */
static inline void *simval_resize(void *memory, size_t bytes) {
    void *resized = realloc(memory, bytes);
    if (!resized) {
        fputs("error: SimVal's recorder is out of memory\nhelp: record a smaller model\n", stderr);
        abort();
    }
    return resized;
}

/* Start with `simval_text text = {0, 0, 0}`, and end with `free(text.letters)`. */
typedef struct {
    char *letters;
    size_t length, room;
} simval_text;

static inline void simval_text_add_bytes(simval_text *text, const char *bytes, size_t count) {
    if (text->length + count >= text->room) {
        text->room = 2 * (text->length + count) + 64;
        text->letters = (char *)simval_resize(text->letters, text->room);
    }
    memcpy(text->letters + text->length, bytes, count);
    text->letters[text->length += count] = 0;
}

static inline void simval_text_add(simval_text *text, const char *more) { simval_text_add_bytes(text, more, strlen(more)); }

/* Adds `string` as JSON, with its quotes. */
static inline void simval_text_add_json(simval_text *text, const char *string) {
    simval_text_add(text, "\"");
    for (const char *at = string; *at; at++) {
        char escape[8];
        if ((unsigned char)*at < ' ' || *at == '"' || *at == '\\') {
            snprintf(escape, sizeof escape, (unsigned char)*at < ' ' ? "\\u%04x" : "\\%c", *at);
            simval_text_add(text, escape);
        } else {
            simval_text_add_bytes(text, at, 1);
        }
    }
    simval_text_add(text, "\"");
}

typedef struct {
    char letters[32];
} simval_digits;

static inline const char *simval_whole_digits(simval_digits *digits, uint64_t value) {
    char *at = digits->letters + sizeof digits->letters;
    *--at = 0;
    do *--at = (char)('0' + value % 10);
    while (value /= 10);
    return at;
}

/* Enough digits to read back as the same double, and the number as it was typed if it is a short one. */
static inline const char *simval_real_digits(simval_digits *digits, double value) {
    snprintf(digits->letters, sizeof digits->letters, "%.15g", value);
    const double read_back = strtod(digits->letters, NULL);
    if (read_back < value || read_back > value) snprintf(digits->letters, sizeof digits->letters, "%.17g", value);
    char *comma = strchr(digits->letters, ',');
    if (comma) *comma = '.';
    return digits->letters;
}

/* Reads a number such as "0.25" or "1e-3". Returns -1 for anything else. */
static inline long double simval_read_decimal(const char *text) {
    long double digits = 0, scale = 1;
    long exponent = 0;
    int has_digit = 0;
    for (int has_point = 0; (*text >= '0' && *text <= '9') || (*text == '.' && !has_point); text++) {
        if (*text == '.') {
            has_point = 1;
        } else {
            digits = 10 * digits + (*text - '0');
            exponent -= has_point;
            has_digit = 1;
        }
    }
    if (*text == 'e' || *text == 'E') {
        char *end;
        const long stated = strtol(text + 1, &end, 10);
        if (end == text + 1 || stated < -300 || stated > 300) return -1;
        exponent += stated;
        text = end;
    }
    if (!has_digit || *text) return -1;
    for (long power = labs(exponent); power > 0; power--) scale *= 10;
    return exponent < 0 ? digits / scale : digits * scale;
}

/* Names by number. The numbers should have few gaps. */
typedef struct {
    char **names;
    size_t count;
} simval_names;

static inline void simval_names_set(simval_names *names, uint32_t number, const char *name) {
    if (number >= names->count) {
        const size_t count = 2 * (size_t)number + 16;
        names->names = (char **)simval_resize(names->names, count * sizeof(char *));
        while (names->count < count) names->names[names->count++] = NULL;
    }
    names->names[number] = (char *)simval_resize(names->names[number], strlen(name) + 1);
    strcpy(names->names[number], name);
}

/* What has no name goes by its number. */
static inline const char *simval_names_get(const simval_names *names, uint32_t number, simval_digits *digits) {
    return number < names->count && names->names[number] ? names->names[number] : simval_whole_digits(digits, number);
}

static inline void simval_names_free(simval_names *names) {
    for (size_t number = 0; number < names->count; number++) free(names->names[number]);
    free(names->names);
}

#endif
