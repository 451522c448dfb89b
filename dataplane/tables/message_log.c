#include "tables/message_log.h"

#include <stdlib.h>
#include <string.h>

static size_t record_size(uint32_t payload_size)
{
	return sizeof(struct logged_message) +
	       (payload_size + sizeof(uint64_t) - 1) / sizeof(uint64_t) * sizeof(uint64_t);
}

static bool make_room(struct message_log *log, size_t size)
{
	if (size > MESSAGE_LOG_LIMIT)
		return false;
	if (size <= log->room)
		return true;

	uint8_t *bytes = realloc(log->bytes, 2 * size);

	if (!bytes)
		return false;
	log->bytes = bytes;
	log->room = 2 * size;
	return true;
}

void message_log_add(struct message_log *log, uint32_t type, const void *payload, uint32_t size)
{
	if (log->has_overflowed || !make_room(log, log->size + record_size(size))) {
		message_log_clear(log);
		log->has_overflowed = true;
		return;
	}

	struct logged_message *message = (struct logged_message *)(log->bytes + log->size);

	message->type = type;
	message->size = size;
	if (size)
		memcpy(message->payload, payload, size);
	log->size += record_size(size);
}

const struct logged_message *message_log_next(const struct message_log *log, size_t *position)
{
	if (*position >= log->size)
		return NULL;

	const struct logged_message *message = (struct logged_message *)(log->bytes + *position);

	*position += record_size(message->size);
	return message;
}

void message_log_clear(struct message_log *log)
{
	free(log->bytes);
	*log = (struct message_log){0};
}
