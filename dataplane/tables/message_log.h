/* Messages in private memory, in order: the staged updates, or replies that wait for the ring. */
#ifndef SPEF_TABLES_MESSAGE_LOG_H
#define SPEF_TABLES_MESSAGE_LOG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	MESSAGE_LOG_LIMIT = 1 << 30,
};

struct logged_message {
	uint32_t type;
	uint32_t size;
	uint64_t payload[];
};

/* Starts as all zeros. */
struct message_log {
	uint8_t *bytes;
	size_t size, room;
	bool has_overflowed; /* a message was lost to the limit, or for want of memory */
};

void message_log_add(struct message_log *log, uint32_t type, const void *payload, uint32_t size);

/* The message at `*position`, which starts at 0 and is moved past it. NULL at the end. */
const struct logged_message *message_log_next(const struct message_log *log, size_t *position);

/* Empties the log and frees its memory. */
void message_log_clear(struct message_log *log);

#endif
