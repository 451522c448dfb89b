/* Reading a pcap or pcapng file as Ethernet frames. */
#ifndef SPEF_CLI_ROUTER_CAPTURE_FILE_H
#define SPEF_CLI_ROUTER_CAPTURE_FILE_H

#include <stdbool.h>

#include <pcap/pcap.h>

#include "base/error.h"

/* The frame is the handler's to change. Time stamps hold nanoseconds. It returns false to stop the
 * reading. */
typedef bool frame_handler(void *context, const struct pcap_pkthdr *header, uint8_t *frame);

/* Raw IP and Linux's cooked captures get an Ethernet header with zero MACs. */
enum spef_status capture_read(const char *path, frame_handler *handler, void *context,
			      struct spef_error *error);

#endif
