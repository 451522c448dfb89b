/*
 * Packet capture, on a socket of its own. The client sends one request. The data plane sends one
 * answer and then a pcapng stream, which ends with a statistics block once `count` frames are
 * taken, the client has shut down its sending side, or the data plane stops.
 */
#ifndef SPEF_CHANNEL_CAPTURE_H
#define SPEF_CHANNEL_CAPTURE_H

#include <linux/filter.h>
#include <stdint.h>

#define SPEF_CAPTURE_SOCKET "capture.sock"

enum {
	SPEF_CAPTURE_VERSION = 1,
	SPEF_CAPTURE_MAX_FILTER = 1024,
	SPEF_CAPTURE_MAX_SNAP_LENGTH = 65535,
};

/* As in pcapng's epb_flags. */
enum spef_direction {
	SPEF_RECEIVED = 1,
	SPEF_SENT = 2,
};

enum spef_pcapng_block {
	SPEF_PCAPNG_SECTION = 0x0a0d0d0a,
	SPEF_PCAPNG_INTERFACE = 1,
	SPEF_PCAPNG_STATISTICS = 5,
	SPEF_PCAPNG_PACKET = 6,
};

struct spef_capture_request {
	uint32_t version;
	uint32_t directions;
	uint32_t snap_length;
	uint32_t filter_length; /* 0 takes every frame */
	uint64_t count;		/* 0: no limit */
	char port[64];		/* empty: all */
	struct sock_filter filter[SPEF_CAPTURE_MAX_FILTER];
};

struct spef_capture_answer {
	uint32_t status; /* enum spef_status */
	char text[252];
};

/* A pcapng statistics block with one option, for the frames that the capture had no room for. */
struct spef_pcapng_statistics {
	uint32_t type, size;
	uint32_t interface;
	uint32_t time_high, time_low;
	uint16_t option, option_size;
	uint64_t missed;
	uint32_t end_of_options;
	uint32_t size_again;
};

#endif
