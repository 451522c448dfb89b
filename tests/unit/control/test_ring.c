#include "unit.h"

#include <pthread.h>
#include <sched.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/random.h"
#include "channel/channel.h"

enum {
	MESSAGES = 3000,
};

struct ends {
	struct spef_channel dataplane, control;
};

static struct ends open_ends(void)
{
	struct spef_error error;
	struct ends ends;
	int sockets[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets), 0);
	assert_ok(spef_channel_offer(&ends.dataplane, sockets[0], 7, &error), &error);
	assert_ok(spef_channel_attach(&ends.control, sockets[1], &error), &error);
	return ends;
}

static void close_ends(struct ends *ends)
{
	spef_channel_close(&ends->dataplane);
	spef_channel_close(&ends->control);
}

/* The n-th message of a sequence that both ends can make. */
static uint32_t make_routes(unsigned n, struct spef_route *routes)
{
	struct spef_random random = {n};
	uint32_t size = spef_random_below(&random, SPEF_ROUTES_PER_MESSAGE + 1) * sizeof *routes;

	for (size_t i = 0; i < size; i++)
		((uint8_t *)routes)[i] = n + i;
	return size;
}

static void *produce(void *channel)
{
	struct spef_route routes[SPEF_ROUTES_PER_MESSAGE];

	for (unsigned n = 0; n < MESSAGES; n++) {
		uint32_t size = make_routes(n, routes);

		while (spef_ring_write(&((struct spef_channel *)channel)->out, SPEF_PUT_ROUTES,
				       routes, size) == SPEF_RING_WAIT)
			sched_yield();
	}
	return NULL;
}

TEST(messages_cross_threads_whole_and_in_order)
{
	struct ends ends = open_ends();
	struct spef_route expected[SPEF_ROUTES_PER_MESSAGE];
	struct spef_message message;
	pthread_t producer;

	/* One mapping for both, so that ThreadSanitizer sees the same addresses. */
	ends.control.out.shared = ends.dataplane.in.shared;
	assert_int_equal(ends.control.epoch, 7);
	assert_int_equal(pthread_create(&producer, NULL, produce, &ends.control), 0);
	for (unsigned n = 0; n < MESSAGES; n++) {
		enum spef_ring_result result;

		while ((result = spef_ring_read(&ends.dataplane.in, &message)) == SPEF_RING_WAIT)
			sched_yield();
		assert_int_equal(result, SPEF_RING_DONE);
		assert_int_equal(message.size, make_routes(n, expected));
		assert_int_equal(memcmp(message.routes, expected, message.size), 0);
	}
	pthread_join(producer, NULL);
	assert_true(ends.dataplane.in.position > 20ULL * SPEF_RING_SIZE);
	close_ends(&ends);
}

TEST(a_full_ring_pushes_back_and_loses_nothing)
{
	struct ends ends = open_ends();
	struct spef_id_message next = {0};
	struct spef_message message;

	while (spef_ring_write(&ends.control.out, SPEF_DELETE_SET, &next, sizeof next) ==
	       SPEF_RING_DONE)
		next.id++;
	assert_int_equal(next.id, SPEF_RING_SIZE / 12);
	for (uint32_t id = 0; id < next.id; id++) {
		assert_int_equal(spef_ring_read(&ends.dataplane.in, &message), SPEF_RING_DONE);
		assert_int_equal(message.id.id, id);
	}
	assert_int_equal(spef_ring_read(&ends.dataplane.in, &message), SPEF_RING_WAIT);
	assert_int_equal(spef_ring_write(&ends.control.out, SPEF_DELETE_SET, &next, sizeof next),
			 SPEF_RING_DONE);
	close_ends(&ends);
}

TEST(false_positions_and_sizes_are_corruption)
{
	static const struct {
		uint32_t type, size;
		uint64_t written;
	} cases[] = {
		{SPEF_DELETE_SET, 4, SPEF_RING_SIZE + 1},
		{SPEF_DELETE_SET, 4, UINT64_MAX},
		{SPEF_DELETE_SET, 4, 7},
		{SPEF_DELETE_SET, 4, 11},
		{SPEF_DELETE_SET, 8, 16},
		{0, 0, 8},
		{999, 0, 8},
		{SPEF_PUT_ROUTES, 21, 29},
		{SPEF_PUT_ROUTES, 20 * (SPEF_ROUTES_PER_MESSAGE + 1), SPEF_RING_SIZE},
	};
	struct spef_message message;

	for (size_t c = 0; c < SPEF_COUNT_OF(cases); c++) {
		struct ends ends = open_ends();

		memcpy(ends.control.mapping->to_dataplane.bytes, &cases[c], 8);
		ends.control.mapping->to_dataplane.written = cases[c].written;
		assert_int_equal(spef_ring_read(&ends.dataplane.in, &message), SPEF_RING_CORRUPT);
		ends.control.mapping->to_control.read = 1;
		assert_int_equal(spef_ring_write(&ends.dataplane.out, SPEF_PORTS_CHANGED, NULL, 0),
				 SPEF_RING_CORRUPT);
		close_ends(&ends);
	}
}

TEST(the_doorbell_rings_once_for_each_change_and_tells_of_death)
{
	struct ends ends = open_ends();
	char rings[8];

	spef_ring_write(&ends.dataplane.out, SPEF_PORTS_CHANGED, NULL, 0);
	spef_channel_ring(&ends.dataplane);
	spef_channel_ring(&ends.dataplane);
	assert_int_equal(recv(ends.control.socket, rings, sizeof rings, MSG_PEEK | MSG_DONTWAIT),
			 1);
	assert_true(spef_channel_answer(&ends.control));
	spef_channel_close(&ends.dataplane);
	assert_false(spef_channel_answer(&ends.control));
	close_ends(&ends);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(messages_cross_threads_whole_and_in_order),
		cmocka_unit_test(a_full_ring_pushes_back_and_loses_nothing),
		cmocka_unit_test(false_positions_and_sizes_are_corruption),
		cmocka_unit_test(the_doorbell_rings_once_for_each_change_and_tells_of_death),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
