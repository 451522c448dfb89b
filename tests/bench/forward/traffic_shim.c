/*
 * The same packet source and meter for any dynamically linked DPDK forwarder, by LD_PRELOAD.
 *
 * Each receive queue of port 0, a null device, then gives valid minimum-size UDP frames of 2^20
 * flows, each addressed into a prefix drawn at random from the file SHIM_PREFIXES, which holds one
 * family. Once frames have been leaving for SHIM_WARMUP seconds, the shim prints the median of nine
 * transmit rates, each over SHIM_SAMPLE seconds, and each port's share; then it interrupts the
 * process.
 */
#include <arpa/inet.h>
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_udp.h>

enum {
	FLOWS = 1 << 20,
	MAX_PREFIXES = 1 << 22,
	MAX_QUEUES = 16,
	SAMPLES = 9,
	FRAME_SIZE = 60,
	IPV6_FRAME_SIZE = 62,
	/* Where the 16 bytes that differ between flows start: an IPv6 flow is its destination. */
	FLOW_OFFSET = 24,
	IPV6_FLOW_OFFSET = 38,
};

struct prefix {
	uint8_t bytes[16];
	unsigned length;
};

struct cursor {
	_Alignas(RTE_CACHE_LINE_SIZE) uint32_t next;
};

static union {
	struct __attribute__((packed, aligned(2))) {
		struct rte_ether_hdr ethernet;
		struct rte_ipv4_hdr ipv4;
		struct rte_udp_hdr udp;
	};
	struct __attribute__((packed, aligned(2))) {
		uint8_t before_ipv6[RTE_ETHER_HDR_LEN];
		struct rte_ipv6_hdr ipv6;
		struct rte_udp_hdr udp6;
	};
	uint8_t bytes[64];
} frame;
static uint8_t flows[FLOWS][16];
static struct cursor cursors[MAX_QUEUES];
static bool is_ipv6;

static size_t read_prefixes(struct prefix *prefixes)
{
	const char *path = getenv("SHIM_PREFIXES");
	FILE *file = path ? fopen(path, "r") : NULL;
	char address[64], length[4];
	size_t count = 0;

	while (file && count < MAX_PREFIXES && fscanf(file, " %63[^/]/%3s", address, length) == 2) {
		is_ipv6 = strchr(address, ':');
		prefixes[count].length = atoi(length);
		count += inet_pton(is_ipv6 ? AF_INET6 : AF_INET, address, prefixes[count].bytes);
	}
	if (!count)
		rte_exit(2, "SHIM_PREFIXES must name a file of prefixes\n");
	fclose(file);
	return count;
}

static void draw_address(const struct prefix *prefix, void *address, int size)
{
	for (int i = 0; i < size; i++) {
		int fixed_bits = RTE_MIN(RTE_MAX((int)prefix->length - 8 * i, 0), 8);

		((uint8_t *)address)[i] = prefix->bytes[i] | (lrand48() & 0xff >> fixed_bits);
	}
}

static void make_ipv4_flow(const struct prefix *prefix, uint8_t *flow)
{
	frame.ethernet.ether_type = htons(RTE_ETHER_TYPE_IPV4);
	frame.ipv4 = (struct rte_ipv4_hdr){
		.version_ihl = RTE_IPV4_VHL_DEF,
		.total_length = htons(FRAME_SIZE - RTE_ETHER_HDR_LEN),
		.time_to_live = 64,
		.next_proto_id = IPPROTO_UDP,
		.src_addr = htonl(RTE_IPV4(198, 18, 0, 0) | (lrand48() & 0x1ffff)),
	};
	draw_address(prefix, &frame.ipv4.dst_addr, 4);
	frame.ipv4.hdr_checksum = rte_ipv4_cksum(&frame.ipv4);
	frame.udp =
		(struct rte_udp_hdr){lrand48() | 0x8080, htons(443),
				     htons(FRAME_SIZE - RTE_ETHER_HDR_LEN - sizeof frame.ipv4), 0};
	memcpy(flow, frame.bytes + FLOW_OFFSET, sizeof *flows);
}

static void make_ipv6_flow(const struct prefix *prefix, uint8_t *flow)
{
	frame.ethernet.ether_type = htons(RTE_ETHER_TYPE_IPV6);
	frame.ipv6 = (struct rte_ipv6_hdr){
		.vtc_flow = htonl(6 << 28),
		.payload_len = htons(sizeof frame.udp6),
		.proto = IPPROTO_UDP,
		.hop_limits = 64,
	};
	inet_pton(AF_INET6, "2001:db8::1", &frame.ipv6.src_addr);
	frame.udp6 = (struct rte_udp_hdr){htons(50000), htons(443), htons(sizeof frame.udp6), 1};
	draw_address(prefix, flow, sizeof *flows);
}

static void make_flows(void)
{
	static struct prefix prefixes[MAX_PREFIXES];
	size_t count = read_prefixes(prefixes);

	rte_eth_macaddr_get(0, &frame.ethernet.dst_addr);
	frame.ethernet.src_addr = (struct rte_ether_addr){{2, 0, 0, 0, 0, 9}};
	srand48(1);
	for (size_t i = 0; i < FLOWS; i++)
		(is_ipv6 ? make_ipv6_flow : make_ipv4_flow)(&prefixes[lrand48() % count], flows[i]);
}

static uint16_t fill(uint16_t port, uint16_t queue, struct rte_mbuf **mbufs, uint16_t count,
		     uint16_t room, void *context)
{
	size_t offset = is_ipv6 ? IPV6_FLOW_OFFSET : FLOW_OFFSET;
	uint16_t size = is_ipv6 ? IPV6_FRAME_SIZE : FRAME_SIZE;

	for (uint16_t i = 0; i < count; i++) {
		uint8_t *data = rte_pktmbuf_mtod(mbufs[i], uint8_t *);

		memcpy(data, frame.bytes, sizeof frame.bytes);
		memcpy(data + offset, flows[cursors[queue].next++ % FLOWS], sizeof *flows);
		mbufs[i]->data_len = mbufs[i]->pkt_len = size;
	}
	return count;
}

static uint64_t sent_by(uint16_t port)
{
	struct rte_eth_stats stats = {0};

	rte_eth_stats_get(port, &stats);
	return stats.opackets;
}

static uint64_t sent(void)
{
	uint64_t total = 0;
	uint16_t port;

	RTE_ETH_FOREACH_DEV(port)
		total += sent_by(port);
	return total;
}

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static void sleep_for(const char *variable, double otherwise)
{
	const char *seconds = getenv(variable);

	usleep((useconds_t)(1e6 * (seconds ? strtod(seconds, NULL) : otherwise)));
}

static void *meter(void *unused)
{
	double mpps[SAMPLES];
	uint16_t port;

	do
		usleep(50000);
	while (!sent());
	sleep_for("SHIM_WARMUP", 2);
	for (int i = 0; i < SAMPLES; i++) {
		uint64_t packets = sent(), ticks = rte_rdtsc();

		sleep_for("SHIM_SAMPLE", 0.5);
		mpps[i] = (double)(sent() - packets) / 1e6 * (double)rte_get_tsc_hz() /
			  (double)(rte_rdtsc() - ticks);
	}
	qsort(mpps, SAMPLES, sizeof *mpps, ascending);
	fprintf(stderr, "shim: %.2f Mpps (%.2f..%.2f), shares", mpps[SAMPLES / 2], mpps[0],
		mpps[SAMPLES - 1]);
	RTE_ETH_FOREACH_DEV(port)
		fprintf(stderr, " %.4f", (double)sent_by(port) / (double)sent());
	fputc('\n', stderr);
	kill(getpid(), SIGINT);
	return NULL;
}

int rte_eth_dev_start(uint16_t port_id)
{
	int (*start)(uint16_t) = dlsym(RTLD_NEXT, "rte_eth_dev_start");
	struct rte_eth_dev_info info;
	pthread_t thread;

	if (port_id == 0 && rte_eth_dev_info_get(0, &info) == 0) {
		make_flows();
		for (uint16_t queue = 0; queue < info.nb_rx_queues && queue < MAX_QUEUES; queue++) {
			cursors[queue].next = queue * (FLOWS / info.nb_rx_queues);
			rte_eth_add_rx_callback(0, queue, fill, NULL);
		}
		pthread_create(&thread, NULL, meter, NULL);
	}
	return start(port_id);
}
