#include "cli/router/capture_file.h"

#include <net/ethernet.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
	NO_TYPE_FIELD = -1,
};

struct link_layer {
	int type;
	unsigned header_size;
	int ethertype_at;
};

static const struct link_layer link_layers[] = {
	{DLT_EN10MB, ETH_HLEN, 12},   {DLT_LINUX_SLL, 16, 14},	    {DLT_LINUX_SLL2, 20, 0},
	{DLT_RAW, 0, NO_TYPE_FIELD},  {DLT_IPV4, 0, NO_TYPE_FIELD}, {DLT_IPV6, 0, NO_TYPE_FIELD},
	{DLT_NULL, 4, NO_TYPE_FIELD},
};

static void to_ethernet(const struct link_layer *layer, const uint8_t *data,
			struct pcap_pkthdr *header, uint8_t *frame)
{
	if (layer->type == DLT_EN10MB || header->caplen <= layer->header_size) {
		memcpy(frame, data, header->caplen);
		return;
	}

	uint16_t ethertype =
		htons(data[layer->header_size] >> 4 == 6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP);

	if (layer->ethertype_at != NO_TYPE_FIELD)
		memcpy(&ethertype, data + layer->ethertype_at, sizeof ethertype);
	memset(frame, 0, ETH_HLEN);
	memcpy(frame + offsetof(struct ether_header, ether_type), &ethertype, sizeof ethertype);
	memcpy(frame + ETH_HLEN, data + layer->header_size, header->caplen - layer->header_size);
	header->caplen += ETH_HLEN - layer->header_size;
	header->len += ETH_HLEN - layer->header_size;
}

static enum spef_status read_frames(pcap_t *capture, frame_handler *handler, void *context,
				    struct spef_error *error)
{
	const struct link_layer *layer = link_layers;

	while (layer->type != pcap_datalink(capture))
		if (++layer == link_layers + SPEF_COUNT_OF(link_layers))
			return spef_fail(
				error, SPEF_BAD_INPUT,
				"it holds %s frames: expected Ethernet, raw IP or a Linux cooked "
				"capture",
				pcap_datalink_val_to_description_or_dlt(pcap_datalink(capture)));

	struct pcap_pkthdr *original;
	const uint8_t *data;
	uint8_t *frame = NULL;
	size_t room = 0, count = 0;
	int result;

	while ((result = pcap_next_ex(capture, &original, &data)) == 1) {
		struct pcap_pkthdr header = *original;

		count++;
		frame = spef_grow(frame, &room, header.caplen + ETH_HLEN, 1);
		to_ethernet(layer, data, &header, frame);
		if (!handler(context, &header, frame))
			break;
	}
	free(frame);
	if (result == PCAP_ERROR)
		return spef_fail(error, SPEF_BAD_INPUT, "frame %zu: %s", count + 1,
				 pcap_geterr(capture));
	return SPEF_OK;
}

enum spef_status capture_read(const char *path, frame_handler *handler, void *context,
			      struct spef_error *error)
{
	char message[PCAP_ERRBUF_SIZE];
	pcap_t *capture =
		pcap_open_offline_with_tstamp_precision(path, PCAP_TSTAMP_PRECISION_NANO, message);

	/* libpcap names the file in some of its messages. */
	if (!capture && !strncmp(message, path, strlen(path)))
		return spef_fail(error, SPEF_BAD_INPUT, "%s", message);
	if (!capture)
		return spef_fail(error, SPEF_BAD_INPUT, "%s: %s: expected pcap or pcapng", path,
				 message);

	enum spef_status status = read_frames(capture, handler, context, error);

	if (status)
		spef_error_prefix(error, "%s", path);
	pcap_close(capture);
	return status;
}
