/* The [port] and [dataplane] sections of a router's file. */
#include <unistd.h>

#include "format/router/router_file.h"
#include "unit.h"

#define PORT "[port p]\ndevice = eth1\n"

/* The sections start on line 3. */
static enum spef_status read_router(const char *name, const char *sections,
				    struct spef_router_file **file, struct spef_error *error)
{
	char path[] = "/tmp/spef-sections-XXXXXX";
	int fd = mkstemp(path);

	assert_true(dprintf(fd, "[router]\nname = %s\n%s", name, sections) > 0);
	close(fd);

	enum spef_status status = spef_router_file_read(path, file, error);

	unlink(path);
	return status;
}

TEST(reads_cores_and_sub_interfaces)
{
	const uint32_t cores[] = {8, 2, 3, 4};
	struct spef_router_file *file;
	struct spef_error error;

	assert_ok(read_router("r",
			      "[dataplane]\ncores = 8, 2-4\nhuge_pages = no\nsimd = avx2\n"
			      "[port red]\nparent = P\nvlan = 7\n"
			      "addresses = 198.18.0.1/24, 2001:db8::1/64\n" PORT
			      "xdp_mode = generic\n",
			      &file, &error),
		  &error);
	assert_int_equal(file->dataplane.worker_count, 4);
	assert_memory_equal(file->dataplane.cores, cores, sizeof cores);
	assert_int_equal(file->dataplane.huge_pages, SPEF_NO);
	assert_int_equal(file->dataplane.simd, SPEF_SIMD_AVX2);
	assert_int_equal(file->ports[0].parent, 1);
	assert_int_equal(file->ports[0].address_count, 2);
	assert_int_equal(file->ports[1].xdp_mode, SPEF_XDP_GENERIC);
	spef_router_file_free(file);
}

static uint64_t seed_of(const char *name, const char *sections)
{
	struct spef_router_file *file;
	struct spef_error error;

	assert_ok(read_router(name, sections, &file, &error), &error);

	uint64_t seed = file->dataplane.hash_seed;

	spef_router_file_free(file);
	return seed;
}

TEST(routers_have_different_seeds_unless_told)
{
	assert_int_not_equal(seed_of("r12", PORT), seed_of("r21", PORT));
	assert_int_equal(seed_of("r1", PORT), seed_of("R1", PORT));
	assert_int_equal(seed_of("r1", PORT "[dataplane]\nhash_seed = 0\n"), 0);
}

TEST(names_the_line_of_each_mistake)
{
	static const char *const mistakes[][2] = {
		{"[port p]\nedge = yes\n", ":3: port p has no device"},
		{PORT "vlan = 7\n", ":4: device belongs to a port with a device"},
		{PORT "[port q]\nparent = p\n", ":5: port q: a sub-interface needs both"},
		{PORT "[port q]\nparent = p\nvlan = 4095\n", ":7: "},
		{PORT "[port q]\nparent = q\nvlan = 1\n", ":5: port q: its parent \"q\" is not"},
		{PORT "[port q]\nparent = p\nvlan = 1\nqueues = 2\n", ":8: queues belongs to"},
		{PORT "[port q]\nparent = p\nvlan = 1\n[port s]\nparent = p\nvlan = 1\n",
		 ":8: port s has the same parent and vlan as port q"},
		{PORT "[port q]\ndevice = eth1\n", ":5: port q has the same device as port p"},
		{PORT "mac = 01:00:5e:00:00:01\n", ":5: mac: \"01:00:5e:00:00:01\" is multicast"},
		{PORT "ring_size = 1000\n", ":5: ring_size: expected a power of two"},
		{PORT "twin = no\naddresses = 198.18.0.1/24\n", ":6: addresses go on"},
		{PORT "[dataplane]\ncores = 1-3, 2\n", ":6: cores: core 2 is listed twice"},
		{PORT "[dataplane]\ncores = 5-2\n", ":6: cores: "},
		{PORT "[dataplane]\ncores = -\n", ":6: cores: "},
		{PORT "[dataplane]\ncores = 0-64\n", ":6: cores: expected at most 64"},
		{PORT "[dataplane]\nworkers = 3\ncores = 1\n",
		 ":7: cores lists 1, but workers is 3"},
		{PORT "[dataplane]\nworkers = 0\n", ":6: "},
	};
	struct spef_router_file *file;
	struct spef_error error;

	for (size_t i = 0; i < sizeof mistakes / sizeof *mistakes; i++) {
		assert_int_equal(read_router("r", mistakes[i][0], &file, &error), SPEF_BAD_INPUT);
		assert_contains(error.message, mistakes[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_cores_and_sub_interfaces),
		cmocka_unit_test(routers_have_different_seeds_unless_told),
		cmocka_unit_test(names_the_line_of_each_mistake),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
