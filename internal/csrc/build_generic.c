#define KERNEL_TABLE motes_generic
#include "kernel_table.h"
