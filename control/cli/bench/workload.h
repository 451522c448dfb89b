/*
 * The packets of one pass of a traffic script, and how much chance there is in the way they split.
 */
#ifndef SPEF_CLI_BENCH_WORKLOAD_H
#define SPEF_CLI_BENCH_WORKLOAD_H

#include "traffic/flow.h"
#include "traffic/script.h"

enum {
	MAX_FLOWS = 1 << 22,
	FCS_SIZE = 4, /* counted in a frame's size, as testers do, but not held in memory */
	MIN_FRAME_SIZE = 64,
	MAX_FRAME_SIZE = 9018,
	IMIX = 0,
};

/* Flows go to prefixes at random, and each prefix leads to a set. */
struct destinations {
	struct spef_prefix *prefixes;
	uint32_t *sets;
	size_t count, room, set_count;
};

struct workload_spec {
	const struct destinations *destinations;
	size_t flow_count;
	bool zipf; /* the k-th flow sends in proportion to 1/k; else all alike */
	unsigned frame_size;
	uint64_t seed;
};

enum measure {
	IN_PACKETS,
	IN_BYTES,
	MEASURE_COUNT,
};

/* Over one set's flows, each taken as a part of all the traffic. */
struct set_weight {
	double sum, sum_of_squares;
};

struct workload {
	struct spef_script *script;
	size_t size;
	int memory; /* a memfd, which child processes inherit */
	size_t flow_count;
	struct set_weight (*set_weights)[MEASURE_COUNT];
};

void destinations_add(struct destinations *destinations, const struct spef_prefix *prefix,
		      uint32_t set);
void destinations_free(struct destinations *destinations);

struct spef_flow workload_flow(const struct workload_spec *spec, size_t index);

/*
 * A workload is zeroed at first, and may be generated again with no more flows than the first time.
 */
enum spef_status workload_generate(struct workload *workload, const struct workload_spec *spec,
				   struct spef_error *error);

/* A capture's unicast IP packets, as far as they fit, all taken to be for one set. */
enum spef_status workload_from_capture(struct workload *workload, const char *path,
				       struct spef_error *error);
void workload_free(struct workload *workload);

/* For the two above: makes the script, or checks that the one it has will do. */
enum spef_status workload_reserve(struct workload *workload, size_t record_count,
				  size_t record_size, size_t set_count, struct spef_error *error);
void workload_put_record(struct workload *workload, size_t index, const uint8_t *frame, size_t size,
			 uint16_t length_and_flag);
void workload_weigh_flow(struct workload *workload, uint32_t set, double packet_share,
			 double byte_share);

#endif
