#include "rig.h"

static struct rig rig;

static void open_router(void)
{
	rig_open(&rig, (struct spef_dataplane_config){0}, 0);
	route_everything(&rig, SET(0, 1, 1));
}

static struct fate send_frame(size_t size)
{
	struct frame frame;

	make_frame(&frame, udp_flow("198.18.0.1", "198.19.0.1"), size);
	return forward(&rig, &frame);
}

static struct spef_set_counters_message counters_of(uint16_t id)
{
	struct spef_set_counters_message counters;

	set_read_counters(rig.tables->sets[id], &counters);
	return counters;
}

/* Commits what is staged after some good updates, none of which may remain. */
static void assert_refused(const char *reason)
{
	struct message_log bad = rig.updates;
	const struct logged_message *update;
	size_t position = 0;
	unsigned port = send_frame(64).port;

	rig.updates = (struct message_log){0};
	put_neighbour(&rig, port, SPEF_NEIGHBOUR_DOWN);
	put_set(&rig, SET(7, 1));
	put_route(&rig, prefix("198.19.0.0/24"), 7);
	delete_route(&rig, prefix("::/0"));
	delete_id(&rig, SPEF_DELETE_NEIGHBOUR, 15);
	while ((update = message_log_next(&bad, &position)))
		message_log_add(&rig.updates, update->type, update->payload, update->size);
	message_log_clear(&bad);
	assert_int_equal(try_commit(&rig, true), SPEF_BAD_INPUT);
	assert_contains(rig.error.message, reason);
	assert_int_equal(send_frame(64).port, port);
	assert_int_equal(set_for(&rig, "198.19.0.1"), 0);
	assert_int_equal(set_for(&rig, "2001:db8::"), 0);
	assert_int_equal(rig.tables->routes.count, 2);
	assert_int_equal(rig.tables->set_ledger.count, 1);
	assert_int_equal(rig.tables->neighbour_ledger.count, RIG_PORTS);
	assert_null(rig.tables->sets[7]);
}

#define assert_set_refused(change, reason)                                                         \
	do {                                                                                       \
		struct spef_set_message set = SET(0, 1, 3);                                        \
		set.change;                                                                        \
		put_set(&rig, set);                                                                \
		assert_refused(reason);                                                            \
	} while (0)

TEST(a_bad_set_refuses_the_whole_transaction)
{
	open_router();
	assert_set_refused(id = SPEF_MAX_SETS, "the limit is 16384 sets");
	assert_set_refused(member_count = SPEF_MAX_MEMBERS + 1, "the limit is 64 members");
	assert_set_refused(neighbours[1] = 0, "a member twice");
	assert_set_refused(neighbours[1] = 15, "there is no neighbour 15");
	assert_set_refused(neighbours[1] = UINT16_MAX, "there is no neighbour 65535");
	assert_set_refused(shares[0] = NAN, "sum to 1");
	assert_set_refused(shares[0] = INFINITY, "sum to 1");
	assert_set_refused(shares[0] = 0.5, "sum to 1");
	assert_set_refused(buckets[SPEF_BUCKETS - 1] = 2, "names member 2 of 2");
	rig_close(&rig);
}

TEST(a_bad_neighbour_route_or_deletion_refuses_the_whole_transaction)
{
	struct spef_prefix bad[] = {prefix("198.18.0.0/24"), prefix("198.18.0.0/24"),
				    prefix("198.18.0.0/24"), prefix("198.18.0.0/24")};

	open_router();
	put_neighbour(&rig, SPEF_MAX_NEIGHBOURS, SPEF_NEIGHBOUR_UP);
	assert_refused("the limit is 8192 neighbours");
	put_neighbour(&rig, RIG_PORTS, SPEF_NEIGHBOUR_UP);
	assert_refused("there is no port 16");
	put_neighbour(&rig, 3, SPEF_NEIGHBOUR_DOWN + 1);
	assert_refused("unknown state");
	put_route(&rig, prefix("198.18.0.0/24"), SPEF_SET_NONE);
	assert_refused("route 198.18.0.0/24: there is no set");
	bad[0].length = 33;
	bad[1].address.family = 5;
	bad[2].address.bytes[3] = 1;
	bad[3].address.bytes[15] = 1;
	for (size_t i = 0; i < SPEF_COUNT_OF(bad); i++) {
		put_route(&rig, bad[i], 0);
		assert_refused("not valid");
	}
	delete_id(&rig, SPEF_DELETE_SET, 7);
	assert_refused("set 7: it is still in use");
	delete_id(&rig, SPEF_DELETE_NEIGHBOUR, 1);
	assert_refused("neighbour 1: it is still in use");
	delete_id(&rig, SPEF_DELETE_SET, UINT32_MAX);
	assert_refused("there is none");
	rig_close(&rig);
}

TEST(updates_apply_in_order)
{
	open_router();
	put_set(&rig, SET(1, 1));
	put_route(&rig, prefix("198.19.0.0/24"), 1);
	delete_route(&rig, prefix("198.19.0.0/24"));
	delete_id(&rig, SPEF_DELETE_SET, 1);
	put_set(&rig, SET(0, 1));
	put_set(&rig, SET(0, 0, 0, 1));
	commit(&rig);
	assert_null(rig.tables->sets[1]);
	assert_int_equal(send_frame(64).port, 2);
	rig_close(&rig);
}

TEST(a_sweep_deletes_what_the_new_control_process_did_not_put)
{
	open_router();
	put_set(&rig, SET(1, 1, 1, 1));
	put_route(&rig, prefix("198.19.0.0/24"), 1);
	commit(&rig);
	tables_attach(rig.tables);
	put_route(&rig, prefix("0.0.0.0/0"), 0);
	commit(&rig);
	assert_int_equal(try_commit(&rig, true), SPEF_BAD_INPUT);
	assert_contains(rig.error.message, "set 0: it is still in use");
	assert_int_equal(set_for(&rig, "198.19.0.1"), 1);

	put_neighbour(&rig, 0, SPEF_NEIGHBOUR_UP);
	put_set(&rig, SET(0, 1));
	assert_ok(try_commit(&rig, true), &rig.error);
	assert_int_equal(set_for(&rig, "198.19.0.1"), 0);
	assert_int_equal(set_for(&rig, "2001:db8::"), SPEF_SET_NONE);
	assert_int_equal(rig.tables->set_ledger.count, 1);
	assert_int_equal(rig.tables->neighbour_ledger.count, 1);
	rig_close(&rig);
}

TEST(member_counts_restart_with_a_new_split_and_edge_bytes_do_not)
{
	open_router();
	route_everything(&rig, SET(0, 1, 0));
	send_frame(100);
	rig.ingress.is_edge = true;
	send_frame(200);
	route_everything(&rig, SET(0, 1, 0));
	set_carrier(&rig, 1, false);
	send_frame(400);
	assert_int_equal(counters_of(0).members[0].packets, 3);
	assert_int_equal(counters_of(0).members[0].bytes, 700);
	assert_int_equal(counters_of(0).edge_bytes, 600);

	route_everything(&rig, SET(0, 1));
	assert_int_equal(counters_of(0).members[0].bytes, 0);
	assert_int_equal(counters_of(0).edge_bytes, 600);
	rig_close(&rig);
}

TEST(traffic_with_no_way_out_is_still_demand_but_no_member_carried_it)
{
	open_router();
	route_everything(&rig, SET(0, 1));
	rig.ingress.is_edge = true;
	set_carrier(&rig, 0, false);
	send_frame(100);
	assert_int_equal(counters_of(0).edge_bytes, 100);
	set_carrier(&rig, 0, true);
	assert_int_equal(counters_of(0).edge_bytes, 100);
	assert_int_equal(counters_of(0).members[0].packets, 0);
	rig_close(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_bad_set_refuses_the_whole_transaction),
		cmocka_unit_test(a_bad_neighbour_route_or_deletion_refuses_the_whole_transaction),
		cmocka_unit_test(updates_apply_in_order),
		cmocka_unit_test(a_sweep_deletes_what_the_new_control_process_did_not_put),
		cmocka_unit_test(member_counts_restart_with_a_new_split_and_edge_bytes_do_not),
		cmocka_unit_test(traffic_with_no_way_out_is_still_demand_but_no_member_carried_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
