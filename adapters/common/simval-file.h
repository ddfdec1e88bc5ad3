/* The file of an event table: a recording, or CSV. simval-table.h is its only user. C99 or C++, on POSIX.
 *
 * Writing rows and settings allocates nothing, so that a signal handler can do it.
 */
#ifndef SIMVAL_FILE_H
#define SIMVAL_FILE_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif

#include "../common/simval-blocks.h"
#include "../common/simval-text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* The node of the events that belong to no part of the model. It is named "global", and is unplaced. */
#define SIMVAL_GLOBAL UINT32_MAX

/* Few enough rows to stay in the cache beside the model's own data. */
enum { SIMVAL_ROWS_HELD = 1024, SIMVAL_BUFFER_BYTES = 1 << 16 };

/* A further cause of the row at `place`. */
typedef struct {
    size_t place;
    uint64_t cause;
} simval_after;

typedef struct {
    int descriptor, is_csv, is_regular, has_real_times, has_after, has_columns, is_sealed;
    /* The errno value of the first failure. After one, nothing more is written. */
    int error;
    /* A child of a fork must not write what its parent will. */
    pid_t owner;
    /* The second is the name of a CSV file until it is first whole. */
    simval_text path, partial_path;
    /* The time that is written as 0. */
    uint64_t origin;
    simval_names nodes, kinds;
    simval_crc crc;
    uint64_t written_bytes;
    size_t held_bytes;
    unsigned char buffer[SIMVAL_BUFFER_BYTES];
} simval_file;

/* A time that is a double, as the table takes it. The bits of doubles that are not negative keep their order. */
static inline uint64_t simval_real(double time) {
    uint64_t bits = 0;
    if (time > 0) memcpy(&bits, &time, sizeof bits);
    return bits;
}

static inline double simval_real_value(uint64_t bits) {
    double time;
    memcpy(&time, &bits, sizeof time);
    return time;
}

static inline const char *simval_file_node(const simval_file *file, uint32_t node, simval_digits *digits) {
    return node == SIMVAL_GLOBAL ? "global" : simval_names_get(&file->nodes, node, digits);
}

/* The span from `from` to `to`, as text. */
static inline const char *simval_file_span(const simval_file *file, uint64_t from, uint64_t to, simval_digits *digits) {
    return file->has_real_times ? simval_real_digits(digits, simval_real_value(to) - simval_real_value(from))
                                : simval_whole_digits(digits, to - from);
}

static inline void simval_file_flush(simval_file *file) {
    const int is_ours = file->held_bytes > 0 && getpid() == file->owner;
    for (size_t done = 0; is_ours && !file->error && done < file->held_bytes;) {
        const ssize_t count = write(file->descriptor, file->buffer + done, file->held_bytes - done);
        if (count > 0) done += (size_t)count;
        else if (count == 0 || errno != EINTR) file->error = count < 0 ? errno : EIO;
    }
    file->written_bytes += file->held_bytes;
    file->held_bytes = 0;
}

static inline void simval_file_add(simval_file *file, const void *data, size_t length) {
    for (size_t done = 0; done < length;) {
        if (file->held_bytes == SIMVAL_BUFFER_BYTES) simval_file_flush(file);
        const size_t room = SIMVAL_BUFFER_BYTES - file->held_bytes, count = length - done < room ? length - done : room;
        memcpy(file->buffer + file->held_bytes, (const char *)data + done, count);
        file->held_bytes += count;
        done += count;
    }
}

static inline void simval_file_print(simval_file *file, const char *text) { simval_file_add(file, text, strlen(text)); }

static inline void simval_file_block(simval_file *file, enum simval_block kind, uint64_t number, const void *body,
                                     size_t length) {
    unsigned char head[SIMVAL_HEAD_BYTES];
    simval_put_head(head, &file->crc, kind, number, body, length);
    simval_file_add(file, head, sizeof head);
    simval_file_add(file, body, length);
}

/* `line` is `key: value`. */
static inline void simval_file_setting(simval_file *file, const char *line) {
    if (file->is_csv) {
        simval_file_print(file, "# ");
        simval_file_print(file, line);
        simval_file_print(file, "\n");
    } else {
        simval_file_block(file, SIMVAL_BLOCK_SETTING, 0, line, strlen(line));
    }
}

static inline void simval_file_short_setting(simval_file *file, const char *key, const char *value) {
    char line[128];
    if (strlen(key) + strlen(value) + 3 > sizeof line) return;
    simval_file_setting(file, strcat(strcat(strcpy(line, key), ": "), value));
}

static inline void simval_file_number(simval_file *file, const char *key, uint64_t value) {
    simval_digits digits;
    simval_file_short_setting(file, key, simval_whole_digits(&digits, value));
}

/* Opens a recording if `path` ends in ".rec", and otherwise CSV. `file` must be all zeros. */
static inline void simval_file_open(simval_file *file, const char *path) {
    struct stat status;
    const size_t length = strlen(path);
    file->is_csv = length < 4 || strcmp(path + length - 4, ".rec") != 0;
    file->is_regular = stat(path, &status) != 0 || S_ISREG(status.st_mode);
    file->owner = getpid();
    simval_text_add(&file->path, path);
    if (file->is_csv && file->is_regular) {
        simval_text_add(&file->partial_path, path);
        simval_text_add(&file->partial_path, ".partial");
        path = file->partial_path.letters;
    }
    file->descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0666);
    if (file->descriptor < 0) file->error = errno;
    simval_crc_start(&file->crc);
    if (!file->is_csv) simval_file_add(file, SIMVAL_FILE_START, SIMVAL_FILE_START_BYTES);
}

static inline void simval_file_field_(simval_file *file, const char *text) {
    simval_file_print(file, ",");
    if (!strpbrk(text, ",\"\r\n")) {
        simval_file_print(file, text);
        return;
    }
    simval_file_print(file, "\"");
    for (; *text; text++) simval_file_add(file, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    simval_file_print(file, "\"");
}

static inline void simval_file_csv_rows_(simval_file *file, const simval_row *rows, size_t count, uint64_t first_id,
                                         const simval_after *after, size_t after_count) {
    simval_digits digits;
    if (!file->has_columns) {
        simval_file_print(file, "id,node,sim_time,work_ns,cause,kind,bytes");
        simval_file_print(file, file->has_after ? ",after\n" : "\n");
        file->has_columns = 1;
    }
    for (size_t place = 0, next = 0; place < count; place++) {
        const simval_row *row = &rows[place];
        simval_file_print(file, simval_whole_digits(&digits, first_id + place));
        simval_file_field_(file, simval_file_node(file, row->node, &digits));
        simval_file_field_(file, simval_file_span(file, file->has_real_times ? file->origin : 0, row->time, &digits));
        simval_file_field_(file, simval_whole_digits(&digits, simval_whole_ns(row->work_ns)));
        simval_file_field_(file, row->cause ? simval_whole_digits(&digits, row->cause) : "");
        simval_file_field_(file, row->kind ? simval_names_get(&file->kinds, row->kind - 1, &digits) : "");
        simval_file_field_(file, row->bytes ? simval_whole_digits(&digits, row->bytes - 1) : "");
        if (file->has_after) simval_file_print(file, ",");
        for (const size_t first = next; file->has_after && next < after_count && after[next].place == place; next++) {
            simval_file_print(file, next > first ? " " : "");
            simval_file_print(file, simval_whole_digits(&digits, after[next].cause));
        }
        simval_file_print(file, "\n");
    }
}

/* Writes up to SIMVAL_ROWS_HELD rows. Whole times count from the origin already, and real ones do not. */
static inline void simval_file_rows(simval_file *file, const simval_row *rows, size_t count, uint64_t first_id,
                                    const simval_after *after, size_t after_count) {
    if (file->is_csv) {
        simval_file_csv_rows_(file, rows, count, first_id, after, after_count);
        return;
    }
    if (count == 0) return;
    if (file->has_real_times && first_id == 1 && file->origin > 0)
        simval_file_block(file, SIMVAL_BLOCK_REAL_ORIGIN, file->origin, "", 0);
    /* The further causes go first, so that a crash leaves no event without them. */
    for (size_t next = 0; next < after_count;) {
        unsigned char details[256 * SIMVAL_DETAIL_BYTES];
        size_t length = 0;
        for (; next < after_count && length < sizeof details; next++, length += SIMVAL_DETAIL_BYTES)
            simval_put_detail(details + length, after[next].place, SIMVAL_DETAIL_AFTER, after[next].cause);
        simval_file_block(file, SIMVAL_BLOCK_DETAILS, first_id, details, length);
    }
    if (file->held_bytes + SIMVAL_HEAD_BYTES + count * SIMVAL_MOST_PACKED_BYTES > SIMVAL_BUFFER_BYTES)
        simval_file_flush(file);
    unsigned char *head = file->buffer + file->held_bytes, *body = head + SIMVAL_HEAD_BYTES;
    const size_t length = simval_pack(body, rows, count, first_id);
    simval_put_head(head, &file->crc, file->has_real_times ? SIMVAL_BLOCK_PACKED_REAL_EVENTS : SIMVAL_BLOCK_PACKED_EVENTS,
                    first_id, body, length);
    file->held_bytes += SIMVAL_HEAD_BYTES + length;
}

/* Marks the file as whole, and gives it its own name. */
static inline void simval_file_seal(simval_file *file) {
    if (file->is_csv && !file->is_sealed) simval_file_setting(file, "last_row: above");
    else if (!file->is_sealed) simval_file_block(file, SIMVAL_BLOCK_END, 0, "", 0);
    file->is_sealed = 1;
    simval_file_flush(file);
    if (file->partial_path.length > 0 && !file->error && getpid() == file->owner) {
        if (rename(file->partial_path.letters, file->path.letters) != 0) file->error = errno;
        file->partial_path.length = 0;
    }
}

/* Takes the mark back, so that more can follow. */
static inline void simval_file_unseal(simval_file *file) {
    if (!file->is_sealed) return;
    file->is_sealed = 0;
    if (!file->is_regular || getpid() != file->owner) return;
    file->written_bytes -= file->is_csv ? sizeof "# last_row: above" : (size_t)SIMVAL_HEAD_BYTES;
    if (ftruncate(file->descriptor, (off_t)file->written_bytes) != 0 && !file->error) file->error = errno;
}

static inline void simval_file_close(simval_file *file) {
    if (file->descriptor >= 0) close(file->descriptor);
    free(file->path.letters);
    free(file->partial_path.letters);
    simval_names_free(&file->nodes);
    simval_names_free(&file->kinds);
}

#endif
