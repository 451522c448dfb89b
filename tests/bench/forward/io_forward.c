/* The cost of I/O alone: each lcore passes port 0's frames to port 1 without looking at them. */
#include <rte_ethdev.h>

enum {
	BURST = 64,
	RING_SIZE = 1024,
	BUFFERS = 8191,
	CACHE_SIZE = 256,
};

static bool start_port(uint16_t port, struct rte_mempool *pool)
{
	uint16_t queues = rte_lcore_count();
	int failure = rte_eth_dev_configure(port, queues, queues, &(struct rte_eth_conf){0});

	for (uint16_t queue = 0; queue < queues && !failure; queue++)
		failure =
			rte_eth_rx_queue_setup(port, queue, RING_SIZE, SOCKET_ID_ANY, NULL, pool) ||
			rte_eth_tx_queue_setup(port, queue, RING_SIZE, SOCKET_ID_ANY, NULL);
	return !failure && rte_eth_dev_start(port) == 0;
}

static int forward(void *unused)
{
	uint16_t queue = rte_lcore_index(-1);

	for (;;) {
		struct rte_mbuf *frames[BURST];
		uint16_t count = rte_eth_rx_burst(0, queue, frames, BURST);
		uint16_t sent = rte_eth_tx_burst(1, queue, frames, count);

		rte_pktmbuf_free_bulk(frames + sent, count - sent);
	}
	return 0;
}

int main(int argc, char **argv)
{
	if (rte_eal_init(argc, argv) < 0)
		return 1;

	struct rte_mempool *pool = rte_pktmbuf_pool_create(
		"frames", BUFFERS, CACHE_SIZE, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);

	if (!pool || !start_port(0, pool) || !start_port(1, pool))
		rte_exit(1, "cannot start ports 0 and 1\n");
	return rte_eal_mp_remote_launch(forward, NULL, CALL_MAIN);
}
