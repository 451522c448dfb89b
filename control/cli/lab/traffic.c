#include "cli/lab/traffic.h"

#include <linux/filter.h>
#include <math.h>
#include <netinet/if_ether.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/lab/names.h"
#include "cli/lab/namespace.h"
#include "cli/lab/wiring.h"

enum {
	FIRST_SINK_PORT = 20000,
	SINK_PORTS = 64, /* so many offers can run at once */
	FIRST_SOURCE_PORT = 1024,
	SOURCE_PORTS = 64511, /* odd, so that both families use them all */
	SINK_BUFFER_BYTES = 8 << 20,
	BURST = 256,
	WINDOW = 512,		  /* fewer than any one queue on the way holds */
	TICK_MICROSECONDS = 4000, /* bursts cost the routers fewer wake-ups */
	PATIENCE = 3,		  /* a patient offer may take this many times as long */
};

/* What has not come after so long without any arrival is taken for lost. */
static const double QUIET_SECONDS = 0.5;

union socket_address {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

struct host {
	int sources[2]; /* IPv4 and IPv6 */
	union socket_address addresses[2];
	uint16_t sink_port;
};

struct traffic {
	const struct spef_network *network;
	struct host hosts[LAB_MAX_ROUTERS];
	struct pollfd sinks[LAB_MAX_ROUTERS];
	double *running_sum; /* of the demands' rates */
	uint64_t sent, delivered, given_up;
	double last_news;
	bool ipv4_only; /* a plain OSPF router has no IPv6 routes */
};

/* Raw, so that each packet can have a source port of its own. Linux adds the IP header. */
static int open_source(int family)
{
	struct sock_filter nothing = BPF_STMT(BPF_RET | BPF_K, 0);
	struct sock_fprog receive = {1, &nothing};
	int source = socket(family, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_UDP);
	int checksum_offset = offsetof(struct udphdr, check), bytes = SINK_BUFFER_BYTES;

	setsockopt(source, SOL_SOCKET, SO_ATTACH_FILTER, &receive, sizeof receive);
	setsockopt(source, SOL_SOCKET, SO_SNDBUFFORCE, &bytes, sizeof bytes);
	if (family == AF_INET6)
		setsockopt(source, IPPROTO_IPV6, IPV6_CHECKSUM, &checksum_offset,
			   sizeof checksum_offset);
	return source;
}

static bool open_sink(struct pollfd *sink, uint16_t *port)
{
	int bytes = SINK_BUFFER_BYTES, off = 0;

	sink->fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	sink->events = POLLIN;
	if (sink->fd < 0)
		return false;
	setsockopt(sink->fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
	setsockopt(sink->fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof bytes);
	for (*port = FIRST_SINK_PORT; *port < FIRST_SINK_PORT + SINK_PORTS; ++*port) {
		union socket_address any = {
			.ipv6 = {.sin6_family = AF_INET6, .sin6_port = htons(*port)}};

		if (!bind(sink->fd, &any.any, sizeof any.ipv6))
			return true;
	}
	return false;
}

static enum spef_status open_host(struct traffic *traffic, const struct lab *lab, uint32_t router,
				  struct spef_error *error)
{
	struct host *host = &traffic->hosts[router];
	struct spef_prefix ipv4 = lab_edge_address(router, LAB_HOST, SPEF_IPV4);
	struct spef_prefix ipv6 = lab_edge_address(router, LAB_HOST, SPEF_IPV6);
	enum spef_status status = SPEF_OK;

	host->addresses[0].ipv4.sin_family = AF_INET;
	memcpy(&host->addresses[0].ipv4.sin_addr, ipv4.address.bytes, sizeof(struct in_addr));
	host->addresses[1].ipv6.sin6_family = AF_INET6;
	memcpy(&host->addresses[1].ipv6.sin6_addr, ipv6.address.bytes, sizeof(struct in6_addr));
	if (namespace_enter(lab_namespace(lab, router, LAB_HOST).text, error))
		return SPEF_FAILED;
	if ((host->sources[0] = open_source(AF_INET)) < 0 ||
	    (host->sources[1] = open_source(AF_INET6)) < 0 ||
	    !open_sink(&traffic->sinks[router], &host->sink_port))
		status = spef_fail_errno(error, SPEF_FAILED,
					 "cannot open a socket on the host of %s",
					 lab->network->routers[router].name);
	namespace_leave();
	return status;
}

static void close_hosts(struct traffic *traffic)
{
	for (size_t r = 0; r < traffic->network->router_count; r++) {
		int sockets[] = {traffic->hosts[r].sources[0], traffic->hosts[r].sources[1],
				 traffic->sinks[r].fd};

		for (size_t s = 0; s < SPEF_COUNT_OF(sockets); s++)
			if (sockets[s] > 0)
				close(sockets[s]);
	}
}

/* A packet that the host refuses counts as sent, and so as lost. */
static void send_packet(struct traffic *traffic, const struct spef_demand *demand)
{
	bool is_ipv6 = traffic->sent % 2 && !traffic->ipv4_only;
	const struct host *to = &traffic->hosts[demand->to];
	size_t size =
		LAB_FRAME_SIZE - ETH_HLEN - (is_ipv6 ? sizeof(struct ip6_hdr) : sizeof(struct ip));
	struct {
		struct udphdr header;
		char payload[LAB_FRAME_SIZE];
	} datagram = {.header = {
			      .source = htons(FIRST_SOURCE_PORT + traffic->sent % SOURCE_PORTS),
			      .dest = htons(to->sink_port),
			      .len = htons(size),
		      }};

	sendto(traffic->hosts[demand->from].sources[is_ipv6], &datagram, size, 0,
	       &to->addresses[is_ipv6].any, sizeof *to->addresses);
	traffic->sent++;
}

/* Multiples of the golden ratio fall more evenly than chance: each demand is within a few packets
 * of its share at every moment. */
static const struct spef_demand *next_demand(const struct traffic *traffic)
{
	size_t low = 0, high = traffic->network->demand_count - 1;
	double point = (double)((traffic->sent + 1) * 0x9e3779b97f4a7c15) * 0x1p-64 *
		       traffic->running_sum[high];

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (traffic->running_sum[middle] > point)
			high = middle;
		else
			low = middle + 1;
	}
	return &traffic->network->demands[low];
}

static void receive_packets(struct traffic *traffic)
{
	size_t count = traffic->network->router_count;
	struct mmsghdr messages[BURST] = {0};

	if (poll(traffic->sinks, count, 0) <= 0)
		return;
	for (size_t r = 0; r < count; r++) {
		for (int got = BURST; traffic->sinks[r].revents && got == BURST;) {
			got = recvmmsg(traffic->sinks[r].fd, messages, BURST, 0, NULL);
			traffic->delivered += got > 0 ? got : 0;
		}
	}
	traffic->last_news = spef_now();
}

static int64_t on_their_way(struct traffic *traffic)
{
	if (spef_now() - traffic->last_news > QUIET_SECONDS) {
		traffic->given_up = traffic->sent - traffic->delivered;
		traffic->last_news = spef_now();
	}
	return (int64_t)(traffic->sent - traffic->delivered - traffic->given_up);
}

static void await_arrivals(struct traffic *traffic)
{
	traffic->given_up = 0;
	traffic->last_news = spef_now();
	for (receive_packets(traffic); on_their_way(traffic) > 0; receive_packets(traffic))
		usleep(TICK_MICROSECONDS);
}

/* Has every host and router resolve the MACs that it will need, before anything is counted. */
static void warm_up(struct traffic *traffic)
{
	bool sends[LAB_MAX_ROUTERS] = {0}, receives[LAB_MAX_ROUTERS] = {0};

	for (size_t d = 0; d < traffic->network->demand_count; d++) {
		const struct spef_demand *demand = &traffic->network->demands[d];

		if (demand->rate <= 0 || (sends[demand->from] && receives[demand->to]))
			continue;
		sends[demand->from] = receives[demand->to] = true;
		send_packet(traffic, demand);
		send_packet(traffic, demand);
	}
	await_arrivals(traffic);
	traffic->sent = traffic->delivered = traffic->given_up = 0;
}

static bool must_stop(const struct lab *lab)
{
	struct spef_error ignored;

	return wait_unless_interrupted(0, &ignored) || access(lab_path(lab->name, "").text, F_OK);
}

static double send_paced(struct traffic *traffic, const struct lab *lab,
			 const struct lab_offer *offer, double rate)
{
	double started = spef_now(), elapsed = 0, count = ceil(rate * offer->seconds);
	double limit = offer->seconds * (offer->patient ? PATIENCE : 1) + QUIET_SECONDS;

	while ((double)traffic->sent < count && elapsed < limit && !must_stop(lab)) {
		double due = floor(fmin(count, rate * elapsed)) - (double)traffic->sent;
		double room = offer->patient ? WINDOW - (double)on_their_way(traffic) : BURST;
		int burst = (int)fmin(fmin(due, room), BURST);

		for (int packet = 0; packet < burst; packet++)
			send_packet(traffic, next_demand(traffic));
		if (burst < BURST)
			usleep(TICK_MICROSECONDS);
		receive_packets(traffic);
		elapsed = spef_now() - started;
	}
	await_arrivals(traffic);
	return elapsed;
}

/* Loads go by the packets sent and not by the clock, so a slow machine does not bend them. */
static enum spef_status measure(struct traffic *traffic, const struct lab *lab,
				const struct lab_offer *offer, double total,
				struct lab_measurement *measurement, struct spef_error *error)
{
	struct link_count before[LAB_MAX_LINKS] = {0}, after[LAB_MAX_LINKS] = {0};
	double rate = total * lab_scale(lab) / (8 * LAB_FRAME_SIZE);

	if (rate > LAB_MAX_RATE * 1.001)
		return spef_fail(error, SPEF_BAD_INPUT,
				 "these demands come to %.3g packets/s at the lab's scale, and the "
				 "limit is %d",
				 rate, LAB_MAX_RATE);
	for (uint32_t r = 0; r < lab->network->router_count; r++)
		if (open_host(traffic, lab, r, error))
			return SPEF_FAILED;
	warm_up(traffic);
	if (wiring_count(lab, before, error))
		return SPEF_FAILED;
	measurement->seconds = send_paced(traffic, lab, offer, rate);
	if (wiring_count(lab, after, error))
		return SPEF_FAILED;
	measurement->sent = traffic->sent;
	measurement->delivered = traffic->delivered;
	for (size_t l = 0; traffic->sent && l < lab->network->link_count; l++)
		measurement->load[l] = total * wiring_frames_between(lab, l, before[l], after[l]) /
				       (double)traffic->sent;
	return SPEF_OK;
}

enum spef_status lab_offer(const struct lab *lab, const struct lab_offer *offer,
			   struct lab_measurement *measurement, struct spef_error *error)
{
	const struct spef_network *network = offer->network;
	struct traffic traffic = {network,
				  .running_sum = spef_alloc(network->demand_count, sizeof(double))};
	enum spef_status status = SPEF_OK;
	double total = 0;

	for (size_t r = 0; r < network->router_count; r++)
		traffic.ipv4_only |= lab->plain[r];
	*measurement = (struct lab_measurement){0};
	for (size_t d = 0; d < network->demand_count; d++)
		traffic.running_sum[d] = total += network->demands[d].rate;
	if (total > 0)
		status = measure(&traffic, lab, offer, total, measurement, error);
	close_hosts(&traffic);
	free(traffic.running_sum);
	return status;
}
