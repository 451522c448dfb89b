/*
 * Times a data plane's tables through its channel, in place of a control process.
 *
 *   table-client RUN_DIR CHANGES_A_SECOND PREFIX_FILE...
 *
 * It loads the prefixes into 300 sets over ports 1 to 3, and times that and a new plan for every
 * set. Then, unless the rate is 0, it deletes and restores random routes until the data plane ends.
 * SIGSTOP pauses that. It prints its figures as lines of "NAME VALUE", some of them many times.
 */
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/random.h"
#include "channel/channel.h"
#include "channel/unix_socket.h"
#include "format/prefix_list.h"

enum {
	SETS = 300,
	MEMBERS = 3,
	PLANS = 21,
	CHANGES_A_COMMIT = 10,
	COMMITS_A_REPORT = 80,
};

static struct spef_channel channel;
static struct spef_set_message sets[SETS];
static volatile sig_atomic_t has_resumed;

static _Noreturn void fail(const char *message)
{
	fprintf(stderr, "table-client: %s\n", message);
	exit(1);
}

static void await_dataplane(void)
{
	spef_channel_ring(&channel);
	poll(&(struct pollfd){.fd = channel.socket, .events = POLLIN}, 1, -1);
	if (!spef_channel_answer(&channel))
		exit(0);
}

static void put(enum spef_message_type type, const void *payload, size_t size)
{
	while (spef_ring_write(&channel.out, type, payload, size) != SPEF_RING_DONE)
		await_dataplane();
}

/* Returns the sum of the drop counters among the replies. */
static uint64_t ask(enum spef_message_type type, uint32_t argument)
{
	static struct spef_message reply;
	uint64_t dropped = 0;

	put(type, &(struct spef_request_message){.id = argument},
	    sizeof(struct spef_request_message));
	do {
		while (spef_ring_read(&channel.in, &reply) != SPEF_RING_DONE)
			await_dataplane();
		if (reply.type == SPEF_COUNTER && reply.counter.kind == SPEF_COUNTER_DROPPED)
			dropped += reply.counter.value;
	} while (reply.type != SPEF_ACK);
	if (reply.ack.status)
		fail(reply.ack.text);
	return dropped;
}

/* Each plan moves a tenth of every set's traffic. */
static void put_plan(unsigned plan)
{
	for (unsigned id = 0; id < SETS; id++) {
		struct spef_set_message *set = &sets[id];

		set->id = id;
		set->member_count = MEMBERS;
		set->shares[0] = plan % 2 ? 0.4 : 0.5;
		set->shares[1] = plan % 2 ? 0.4 : 0.3;
		set->shares[2] = 0.2;
		for (unsigned m = 0; m < MEMBERS; m++)
			set->neighbours[m] = m;
		spef_buckets_update(set->buckets, set->shares, MEMBERS);
		put(SPEF_PUT_SET, set, sizeof *set);
	}
}

static struct spef_route route_of(const struct spef_prefix_list *prefixes, size_t i)
{
	return (struct spef_route){prefixes->items[i], i % SETS};
}

static void load(const struct spef_prefix_list *prefixes)
{
	/* Default routes take the traffic of a prefix while it is deleted. */
	struct spef_route routes[SPEF_ROUTES_PER_MESSAGE] = {{.prefix.address.family = SPEF_IPV4},
							     {.prefix.address.family = SPEF_IPV6}};
	size_t count = 2;

	for (unsigned m = 0; m < MEMBERS; m++)
		put(SPEF_PUT_NEIGHBOUR,
		    &(struct spef_neighbour_message){
			    .id = m, .port = m + 1, .mac = {{2, 0, 0, 0, 1, m}}},
		    sizeof(struct spef_neighbour_message));
	put_plan(0);
	for (size_t i = 0; i < prefixes->count; i++) {
		routes[count++] = route_of(prefixes, i);
		if (count == SPEF_ROUTES_PER_MESSAGE || i + 1 == prefixes->count) {
			put(SPEF_PUT_ROUTES, routes, count * sizeof *routes);
			count = 0;
		}
	}
	ask(SPEF_COMMIT, SPEF_COMMIT_SWEEP);
}

static void time_plans(void)
{
	for (unsigned plan = 1; plan <= PLANS; plan++) {
		double start = spef_now();

		put_plan(plan);
		ask(SPEF_COMMIT, 0);
		printf("plan_ms %.3f\n", 1e3 * (spef_now() - start));
	}
}

static void note_resumption(int signal_number)
{
	has_resumed = 1;
}

static _Noreturn void churn(const struct spef_prefix_list *prefixes, double rate)
{
	struct spef_route routes[CHANGES_A_COMMIT];
	struct spef_random random = {1};
	double start = spef_now();
	unsigned commits = 0;

	signal(SIGCONT, note_resumption);
	for (bool deletes = true;; deletes = !deletes) {
		for (unsigned i = 0; deletes && i < CHANGES_A_COMMIT; i++)
			routes[i] = route_of(prefixes, spef_random_below(&random, prefixes->count));
		put(deletes ? SPEF_DELETE_ROUTES : SPEF_PUT_ROUTES, routes, sizeof routes);
		ask(SPEF_COMMIT, 0);

		double changes = (double)++commits * CHANGES_A_COMMIT;
		double ahead = start + changes / rate - spef_now();

		if (ahead > 0)
			usleep((useconds_t)(1e6 * ahead));

		double seconds = spef_now() - start;

		if (has_resumed) {
			has_resumed = commits = 0;
			start = spef_now();
		} else if (commits % COMMITS_A_REPORT == 0) {
			printf("changes_per_second %.0f\ndropped %llu\n", changes / seconds,
			       (unsigned long long)ask(SPEF_GET_COUNTERS, 0));
		}
	}
}

int main(int argc, char **argv)
{
	struct spef_prefix_list prefixes = {0};
	struct spef_error error;
	int socket;

	if (argc < 4)
		fail("usage: table-client RUN_DIR CHANGES_A_SECOND PREFIX_FILE...");
	setlinebuf(stdout);
	for (int i = 3; i < argc; i++)
		if (spef_prefix_file_read(argv[i], &prefixes, &error))
			fail(error.message);
	for (unsigned tries = 0; (socket = spef_socket_connect(argv[1], SPEF_DATAPLANE_SOCKET)) < 0;
	     usleep(10000))
		if (++tries == 3000)
			fail("no data plane is listening");
	if (spef_channel_attach(&channel, socket, &error))
		fail(error.message);

	double start = spef_now(), rate = strtod(argv[2], NULL);

	load(&prefixes);
	printf("routes %zu\nload_seconds %.3f\n", prefixes.count, spef_now() - start);
	time_plans();
	if (rate > 0)
		churn(&prefixes, rate);
	free(prefixes.items);
	return 0;
}
