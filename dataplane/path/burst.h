/* What the stages of the packet path know about a burst: an array for each fact, for vectors. */
#ifndef SPEF_PATH_BURST_H
#define SPEF_PATH_BURST_H

#include <rte_mbuf.h>

#include "path/inspect.h"
#include "tables/lpm.h"

enum {
	PATH_BURST = 128,
	/* A frame's size is raised by its outcome shifted this far, so that it fits no hop. */
	OUTCOME_SHIFT = 16,
};

struct burst {
	_Alignas(64) uint8_t *bytes[PATH_BURST];
	uint32_t sizes[PATH_BURST];
	uint32_t hashes[PATH_BURST];
	uint32_t patches[PATH_BURST];
	uint32_t patch_offsets[PATH_BURST];
	uint32_t set_ids[PATH_BURST];
	const struct hop *hops[PATH_BURST];
	struct rte_mbuf **places[PATH_BURST]; /* in the queues */

	/* For the vector paths' walk down the LPM. */
	uint32_t destinations[4][PATH_BURST];
	uint32_t slots[PATH_BURST];
	uint32_t shifts[PATH_BURST];
	uint32_t entries[PATH_BURST];

	struct flow_hasher hasher;
	const struct lpm *lpm;
};

/* Fills a burst's arrays from `bytes` to `set_ids`. */
typedef void classifier(struct burst *burst, const struct ingress *ingress,
			struct rte_mbuf *const *frames, unsigned count);

classifier classify_avx2, classify_avx512;

/* Fills frame i's facts from `bytes` to `patch_offsets`. */
static inline struct inspection burst_inspect(struct burst *burst, const struct ingress *ingress,
					      const struct rte_mbuf *frame, unsigned i)
{
	struct inspection found = {.outcome = OUTCOME_MULTI_SEGMENT};

	burst->bytes[i] = rte_pktmbuf_mtod(frame, uint8_t *);
	if (frame->pkt_len == frame->data_len)
		found = inspect_frame(&burst->hasher, ingress, burst->bytes[i], frame->data_len);
	burst->sizes[i] = frame->data_len | found.outcome << OUTCOME_SHIFT;
	burst->hashes[i] = found.hash;
	burst->patches[i] = found.patch;
	burst->patch_offsets[i] = found.patch_offset;
	return found;
}

#endif
