/* Routes each kernel to the chosen instruction set. */
#include "kernels.h"

extern const motes_kernels motes_generic, motes_avx2, motes_avx512;

static const motes_kernels *active = &motes_generic;

void motes_use(int instruction_set) {
    active = &motes_generic;
#ifdef __x86_64__
    if (instruction_set != MOTES_GENERIC) {
        active = instruction_set == MOTES_AVX2 ? &motes_avx2 : &motes_avx512;
    }
#endif
}

#define RETURN_void
#define RETURN_motes_faults return
#define RETURN_motes_progress return
#define FORWARD(result, name, parameters, arguments)                                               \
    result motes_##name parameters { RETURN_##result active->name arguments; }
MOTES_KERNELS(FORWARD)

#define PURE(name, arity, result) {#name, arity, false},
#define RANDOM(name, arity, result) {#name, arity, true},
static const motes_op_info OPS[] = {{"scalar", 0, false},
                                    MOTES_PURE_OPS(PURE) MOTES_RANDOM_OPS(RANDOM)};

motes_op_info motes_describe(int32_t op) { return OPS[op]; }
