/* A workload from a capture. */
#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "cli/bench/workload.h"
#include "cli/command.h"
#include "cli/router/capture_file.h"

enum {
	MAX_PACKETS = 1 << 20,
};

struct sample {
	uint64_t flow;
	uint32_t length;
};

struct loading {
	struct workload *workload;
	struct sample *samples;
	size_t count, left_out;
	bool cut_short;
};

/*
 * A hash of the addresses, the protocol and any ports; 0 for a frame that a router would not split.
 */
static uint64_t flow_of(const uint8_t *frame, size_t size)
{
	uint8_t ip[64] = {0};
	uint64_t key[5] = {0}, hash = 1;

	if (size < ETH_HLEN + 20)
		return 0;
	memcpy(ip, frame + ETH_HLEN, size - ETH_HLEN < sizeof ip ? size - ETH_HLEN : sizeof ip);

	unsigned type = frame[12] << 8 | frame[13];
	bool ipv4 = type == ETHERTYPE_IP, fragment = ipv4 && (ip[6] & 0x3f || ip[7]);
	uint8_t protocol = ipv4 ? ip[9] : ip[6];

	if (ipv4 ? ip[16] >= 224 : type != ETHERTYPE_IPV6 || ip[24] == 0xff)
		return 0;
	memcpy(key, ipv4 ? ip + 12 : ip + 8, ipv4 ? 8 : 32);
	if (!fragment &&
	    (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP))
		memcpy(&key[4], ip + (ipv4 ? (ip[0] & 15) * 4 : 40), 4);
	for (size_t k = 0; k < SPEF_COUNT_OF(key); k++)
		hash = spef_mix64(hash + key[k]);
	return (hash + protocol) | 1ULL << 63;
}

static bool load_frame(void *context, const struct pcap_pkthdr *header, uint8_t *frame)
{
	struct loading *loading = context;
	uint64_t flow = flow_of(frame, header->caplen);
	uint32_t length = header->len > ETH_ZLEN ? header->len : ETH_ZLEN;

	if (!flow || length > MAX_FRAME_SIZE - FCS_SIZE) {
		loading->left_out++;
		return true;
	}
	loading->cut_short = loading->count == MAX_PACKETS;
	if (loading->cut_short)
		return false;
	/* Only where the stamp cannot reach a header. */
	workload_put_record(loading->workload, loading->count, frame, header->caplen,
			    length | (length >= SPEF_LONG_RECORD ? SPEF_RECORD_STAMPED : 0));
	loading->samples[loading->count++] = (struct sample){flow, length};
	return true;
}

static int by_flow(const void *a, const void *b)
{
	const struct sample *x = a, *y = b;

	return (x->flow > y->flow) - (x->flow < y->flow);
}

static void weigh_flows(struct loading *loading)
{
	const struct sample *samples = loading->samples;
	double all_bytes = 0, packets = 0, bytes = 0;

	qsort(loading->samples, loading->count, sizeof *samples, by_flow);
	for (size_t s = 0; s < loading->count; s++)
		all_bytes += samples[s].length;
	for (size_t s = 0; s < loading->count; s++) {
		packets++;
		bytes += samples[s].length;
		if (s + 1 == loading->count || samples[s + 1].flow != samples[s].flow) {
			workload_weigh_flow(loading->workload, 0, packets / (double)loading->count,
					    bytes / all_bytes);
			packets = bytes = 0;
		}
	}
}

enum spef_status workload_from_capture(struct workload *workload, const char *path,
				       struct spef_error *error)
{
	struct loading loading = {.workload = workload,
				  .samples = spef_alloc(MAX_PACKETS, sizeof(struct sample))};
	enum spef_status status =
		workload_reserve(workload, MAX_PACKETS, SPEF_LONG_RECORD, 1, error);

	if (!status)
		status = capture_read(path, load_frame, &loading, error);
	if (!status && !loading.count)
		status = spef_fail(error, SPEF_BAD_INPUT,
				   "%s: there is no untagged unicast IP packet in it", path);
	if (!status) {
		if (loading.left_out)
			print_warning("%s: left out %zu frames that are not untagged unicast IP of "
				      "up to %d bytes",
				      path, loading.left_out, MAX_FRAME_SIZE);
		if (loading.cut_short)
			print_warning("%s: only the first %d packets are played", path,
				      MAX_PACKETS);
		workload->script->record_count = loading.count;
		weigh_flows(&loading);
	}
	free(loading.samples);
	return status;
}
