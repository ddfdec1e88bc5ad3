/* Records an event table from inside a simulator, for `simval` to replay. Link with libsimval_recorder.a.
 *
 * Threads may share a recorder. A log is for one thread at a time. Every function does nothing when given a null
 * recorder or log, so a simulator can leave the calls in and record only when asked.
 */
#ifndef SIMVAL_RECORDER_H
#define SIMVAL_RECORDER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct simval_recorder simval_recorder;
typedef struct simval_log simval_log;

/* A recorded event, to name as the cause of others. */
typedef uint64_t simval_event;
#define SIMVAL_NO_CAUSE ((simval_event)0)

/* Starts a recording at `path`, in place of any file there. `ticks_per_second` is the number of ticks in a simulated
 * second, or 0 if the simulation's time has no unit.
 * Returns null on failure. Unless `error` is null, it is set to 0 or an errno value. */
simval_recorder *simval_recorder_create(const char *path, uint64_t ticks_per_second, int *error);

/* States the least delay that the model promises between an event and one that it causes on another node. Without
 * this, playback takes the least delay that occurred. */
void simval_recorder_set_lookahead(const simval_recorder *recorder, uint64_t ticks);

/* Gives `node` a name for reports, in UTF-8. Without one it goes by its number. */
void simval_recorder_name_node(const simval_recorder *recorder, uint32_t node, const char *name);

/* Likewise for a kind of event, and for a piece of shared state. */
void simval_recorder_name_kind(const simval_recorder *recorder, uint32_t kind, const char *name);
void simval_recorder_name_state(const simval_recorder *recorder, uint32_t state, const char *name);

/* States the delay that the model declares for the link from one node to another. Each direction is a link. */
void simval_recorder_set_link_delay(const simval_recorder *recorder, uint32_t from, uint32_t to, uint64_t ticks);

/* States that these `count` nodes share state, so that no placement may part them. Groups may overlap. */
void simval_recorder_keep_together(const simval_recorder *recorder, const uint32_t *nodes, size_t count);

/* States that `node` stands for the events that belong to no part of the model. */
void simval_recorder_set_unplaced(const simval_recorder *recorder, uint32_t node);

/* Marks the recording as whole and frees the recorder. Returns 0, or the errno value of the first write that failed,
 * or EBUSY if a log is still open. */
int simval_recorder_finish(simval_recorder *recorder);

simval_log *simval_log_open(const simval_recorder *recorder);

/* Starts to time an event of `node` at `time`, in ticks, and ends any that is running. `cause` is what this function
 * returned, on any thread, for the event that scheduled this one. */
simval_event simval_log_begin(simval_log *log, uint32_t node, uint64_t time, simval_event cause);

/* These three describe the event that began last, unless the log has been flushed since. They give its handler or type
 * of message, the size of the message that caused it, and any number of further events that it waited for. */
void simval_log_set_kind(simval_log *log, uint32_t kind);
void simval_log_set_bytes(simval_log *log, uint64_t bytes);
void simval_log_add_after(simval_log *log, simval_event cause);

/* These two say that the same event reads or changes a piece of state that other nodes may use too. */
void simval_log_add_read(simval_log *log, uint32_t state);
void simval_log_add_write(simval_log *log, uint32_t state);

/* Ends the running event. Call this before anything that is not its work, such as waiting. */
void simval_log_end(simval_log *log);

/* Ends the running event and writes what the log holds, so that it would outlive a crash. */
void simval_log_flush(simval_log *log);

/* Flushes the log and frees it. */
void simval_log_close(simval_log *log);

#ifdef __cplusplus
}
#endif

#endif
