#include "cli/router/replay_captures.h"

#include <net/ethernet.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/output_file.h"
#include "base/random.h"
#include "cli/router/capture_file.h"
#include "cli/router/scratch_router.h"

enum {
	SNAP_LENGTH = 262144,
	FINGERPRINTED_BYTES = 128,
};

struct arrival {
	uint64_t fingerprint;
	uint64_t position;
	uint64_t taken; /* in the first of those with one fingerprint: how many have left */
	struct timeval time;
};

struct writer {
	struct spef_output_file file;
	pcap_dumper_t *dumper;
};

static enum spef_status writer_open(struct writer *writer, const char *path,
				    struct spef_error *error)
{
	if (spef_output_open(&writer->file, path, error))
		return SPEF_FAILED;

	pcap_t *format = pcap_open_dead(DLT_EN10MB, SNAP_LENGTH);

	writer->dumper = format ? pcap_dump_fopen(format, writer->file.stream) : NULL;
	if (format)
		pcap_close(format);
	return writer->dumper ? SPEF_OK : spef_fail(error, SPEF_FAILED, "%s: cannot write", path);
}

/* The dumper is only the stream, which this closes. */
static enum spef_status writer_close(struct writer *writer, enum spef_status status,
				     struct spef_error *error)
{
	if (!status)
		return spef_output_commit(&writer->file, error);
	spef_output_discard(&writer->file);
	return status;
}

/* Of what forwarding leaves alone: all but the MACs, the TTL and the checksum. */
static uint64_t fingerprint(const uint8_t *frame, size_t size)
{
	uint64_t words[FINGERPRINTED_BYTES / sizeof(uint64_t)] = {0}, hash = size;
	uint8_t *ip = (uint8_t *)words;

	if (size > ETH_HLEN)
		memcpy(ip, frame + ETH_HLEN,
		       size - ETH_HLEN < sizeof words ? size - ETH_HLEN : sizeof words);
	if (ip[0] >> 4 == 4)
		ip[8] = ip[10] = ip[11] = 0;
	else
		ip[7] = 0;
	for (size_t w = 0; w < SPEF_COUNT_OF(words); w++)
		hash = spef_mix64(hash + words[w]);
	return hash;
}

struct copying {
	struct replay_input *input;
	struct writer writer;
};

static bool copy_frame(void *context, const struct pcap_pkthdr *header, uint8_t *frame)
{
	struct copying *copying = context;
	struct replay_input *input = copying->input;
	struct pcap_pkthdr copy = {.caplen = header->caplen, .len = header->caplen};
	struct spef_error seen_later;

	if (header->caplen >= ETH_ALEN)
		memcpy(frame, scratch_port_mac.bytes, ETH_ALEN);
	pcap_dump((u_char *)copying->writer.dumper, &copy, frame);
	input->arrivals =
		spef_grow(input->arrivals, &input->room, input->count + 1, sizeof *input->arrivals);
	input->arrivals[input->count] = (struct arrival){
		.fingerprint = fingerprint(frame, header->caplen),
		.position = input->count,
		.time = {header->ts.tv_sec, header->ts.tv_usec / 1000},
	};
	input->count++;
	return !wait_unless_interrupted(0, &seen_later);
}

static int by_fingerprint(const void *a, const void *b)
{
	const struct arrival *x = a, *y = b;

	if (x->fingerprint != y->fingerprint)
		return x->fingerprint < y->fingerprint ? -1 : 1;
	return (x->position > y->position) - (x->position < y->position);
}

enum spef_status replay_copy_input(struct replay_input *input, const char *from, const char *to,
				   struct spef_error *error)
{
	struct copying copying = {.input = input};
	enum spef_status status = writer_open(&copying.writer, to, error);

	if (!status)
		status = capture_read(from, copy_frame, &copying, error);
	if (!status && input->count)
		qsort(input->arrivals, input->count, sizeof *input->arrivals, by_fingerprint);
	return writer_close(&copying.writer, status, error);
}

/* Frames that look alike are of one flow, and so leave in the order in which they came. */
static struct timeval take_time(struct replay_input *input, uint64_t wanted)
{
	size_t low = 0, high = input->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (input->arrivals[middle].fingerprint < wanted)
			low = middle + 1;
		else
			high = middle;
	}

	size_t next = low < input->count ? low + input->arrivals[low].taken++ : low;

	return next < input->count ? input->arrivals[next].time : (struct timeval){0};
}

struct dealing {
	struct replay_input *input;
	const struct replay_outputs *outputs;
	struct writer *writers;
};

static bool deal_frame(void *context, const struct pcap_pkthdr *header, uint8_t *frame)
{
	struct dealing *dealing = context;
	const struct replay_outputs *outputs = dealing->outputs;
	size_t neighbour = header->caplen >= ETH_HLEN ? scratch_neighbour_number(frame) : SIZE_MAX;
	struct pcap_pkthdr stamped = *header;

	if (neighbour >= outputs->neighbour_count)
		return true;

	size_t file = outputs->file_of_neighbour[neighbour];

	stamped.ts = take_time(dealing->input, fingerprint(frame, header->caplen));
	pcap_dump((u_char *)dealing->writers[file].dumper, &stamped, frame);
	outputs->frames[file]++;
	return true;
}

enum spef_status replay_deal_output(struct replay_input *input, const char *from,
				    const struct replay_outputs *outputs, struct spef_error *error)
{
	struct dealing dealing = {input, outputs,
				  spef_alloc(outputs->file_count, sizeof(struct writer))};
	enum spef_status status = SPEF_OK;

	for (size_t f = 0; !status && f < outputs->file_count; f++)
		status = writer_open(&dealing.writers[f], outputs->paths[f], error);
	if (!status && capture_read(from, deal_frame, &dealing, error))
		status = SPEF_FAILED;
	for (size_t f = 0; f < outputs->file_count; f++)
		status = writer_close(&dealing.writers[f], status, error);
	free(dealing.writers);
	return status;
}
