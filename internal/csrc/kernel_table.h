/* All kernels for one instruction set, as the table named KERNEL_TABLE. */
#pragma once

#include "interpreter.h"
#include "iterate.h"
#include "neighbours.h"
#include "ode.h"
#include "resample.h"
#include "transport.h"
#include "weights.h"

#define KERNEL_ENTRY(result, name, parameters, arguments) name,
const motes_kernels KERNEL_TABLE = {MOTES_KERNELS(KERNEL_ENTRY)};
