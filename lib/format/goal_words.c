#include "format/network_file.h"

const char *const spef_objective_words[] = {"utility", "mlu", "fortz-thorup", NULL};
const char *const spef_q_words[] = {"one", "capacity", "delay", "link", NULL};
