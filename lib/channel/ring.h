/*
 * One direction of the channel: a single-producer, single-consumer queue of messages in shared
 * memory.
 *
 * Each end keeps its own position in private memory and only publishes it. The other end's position
 * is checked on every read, and a message is copied out before it is looked at, so nothing that the
 * peer writes can lead outside the ring. rte_ring reads its own indices back and cannot promise
 * that.
 */
#ifndef SPEF_CHANNEL_RING_H
#define SPEF_CHANNEL_RING_H

#include <stdatomic.h>
#include <stdint.h>

#include "channel/messages.h"

enum {
	SPEF_RING_SIZE = 1 << 20,
};

struct spef_shared_ring {
	_Alignas(64) _Atomic uint64_t written;
	_Alignas(64) _Atomic uint64_t read;
	_Alignas(64) uint8_t bytes[SPEF_RING_SIZE];
};

struct spef_ring {
	struct spef_shared_ring *shared;
	uint64_t position;
};

enum spef_ring_result {
	SPEF_RING_DONE,
	SPEF_RING_WAIT,	   /* full or empty: try again when the peer has rung */
	SPEF_RING_CORRUPT, /* close the channel */
};

enum spef_ring_result spef_ring_write(struct spef_ring *ring, enum spef_message_type type,
				      const void *payload, uint32_t size);

/*
 * A message that is read has a known type and a size that suits it. Its fields are still unchecked.
 */
enum spef_ring_result spef_ring_read(struct spef_ring *ring, struct spef_message *message);

#endif
