/* Nearest neighbours in a KD-tree, for eight nearby queries at once.
 *
 * A candidate's key is its squared distance with its position in the low bits, so a list of the
 * best stays sorted by min and max alone. Distances that differ only in those bits are ties. */
#pragma once

#include "octet.h"

/* Added to every distance, so that no key is subnormal. */
static const double LEAST_DISTANCE = 0x1p-1000;

typedef struct {
    const double *points, *boxes, *queries;
    double *best; /* k octets of keys, the nearest first */
    motes_search job;
    uint64_t position_bits;
} searcher;

typedef struct {
    int64_t node, first, end; /* the node holds leaves [first, end) */
} subtree;

INLINE octet distance_to_box(const searcher *s, int64_t node) {
    const double *box = s->boxes + (2 * s->job.dim * node);
    octet distance;
    for (int p = 0; p < OCTET_PARTS; p++) {
        distance.part[p] = splat(LEAST_DISTANCE);
        for (int64_t j = 0; j < s->job.dim; j++) {
            const vf64 q = load(s->queries + (j * s->job.query_stride) + (p * LANES));
            const vf64 gap = vmax(vmax(box[2 * j] - q, q - box[(2 * j) + 1]), splat(0));
            distance.part[p] += gap * gap;
        }
    }
    return distance;
}

/* A tie does not count, or many equal distances would make the search quadratic. */
INLINE bool could_improve(const searcher *s, octet distance) {
    const double *worst = s->best + ((s->job.k - 1) * MOTES_OCTET);
    bool could = false;
    for (int p = 0; p < OCTET_PARTS; p++) {
        const vu64 bound = (vu64)load(worst + (p * LANES)) & ~s->position_bits;
        could |= any(lt(distance.part[p], (vf64)bound));
    }
    return could;
}

INLINE void insert_key(double *best, int64_t k, vf64 key) {
    vf64 here = load(best + ((k - 1) * MOTES_OCTET));
    if (!any(lt(key, here))) {
        return;
    }
    for (int64_t rank = k - 1; rank > 0; rank--) {
        const vf64 nearer = load(best + ((rank - 1) * MOTES_OCTET));
        store(best + (rank * MOTES_OCTET), vmin(here, vmax(nearer, key)));
        here = nearer;
    }
    store(best, vmin(here, key));
}

INLINE void scan_leaf(const searcher *s, int64_t leaf) {
    const int64_t start = leaf * MOTES_OCTET;
    for (int p = 0; p < OCTET_PARTS; p++) {
        vf64 distances[MOTES_OCTET];
        for (int i = 0; i < MOTES_OCTET; i++) {
            distances[i] = splat(LEAST_DISTANCE);
        }
        for (int64_t j = 0; j < s->job.dim; j++) {
            const vf64 q = load(s->queries + (j * s->job.query_stride) + (p * LANES));
            for (int i = 0; i < MOTES_OCTET; i++) {
                const vf64 gap = q - s->points[(j * s->job.stride) + start + i];
                distances[i] += gap * gap;
            }
        }
        for (int i = 0; i < MOTES_OCTET && start + i < s->job.points; i++) {
            const vu64 key = ((vu64)distances[i] & ~s->position_bits) | (uint64_t)(start + i);
            insert_key(s->best + (p * LANES), s->job.k, (vf64)key);
        }
    }
}

INLINE void search_tree(const searcher *s) {
    subtree pending[32]; /* one for each level */
    octet distances[32];
    pending[0] = (subtree){0, 0, (s->job.points + MOTES_OCTET - 1) / MOTES_OCTET};
    distances[0] = distance_to_box(s, 0);
    for (int count = 1; count > 0;) {
        const subtree t = pending[--count];
        if (!could_improve(s, distances[count])) {
            continue;
        }
        if (t.end - t.first == 1) {
            scan_leaf(s, t.first);
            continue;
        }
        const int64_t middle = (t.first + t.end) / 2;
        const subtree left = {t.node + 1, t.first, middle};
        const subtree right = {t.node + (2 * (middle - t.first)), middle, t.end};
        const octet to_left = distance_to_box(s, left.node);
        const octet to_right = distance_to_box(s, right.node);
        const int left_first = octet_total(to_left) <= octet_total(to_right);
        pending[count + left_first] = left;
        distances[count + left_first] = to_left;
        pending[count + 1 - left_first] = right;
        distances[count + 1 - left_first] = to_right;
        count += 2;
    }
}

/* Writes the positions of each query's k nearest points, the nearest first, in rows job.width
 * apart. Needs 1 <= k <= points, finite squared distances, and k octets of room in `best`. */
static void find_neighbours(int32_t *found, double *best, const double *queries,
                            const double *points, const double *boxes, motes_search job) {
    searcher s = {points, boxes, queries, best, job, UINT64_MAX >> __builtin_clzll(job.points)};
    for (int64_t start = 0; start < job.queries; start += MOTES_OCTET) {
        for (int64_t i = 0; i < job.k * MOTES_OCTET; i++) {
            best[i] = INFINITY;
        }
        s.queries = queries + start;
        search_tree(&s);
        for (int64_t i = 0; i < MOTES_OCTET && start + i < job.queries; i++) {
            for (int64_t rank = 0; rank < job.k; rank++) {
                uint64_t key;
                memcpy(&key, best + (rank * MOTES_OCTET) + i, sizeof key);
                found[((start + i) * job.width) + rank] = (int32_t)(key & s.position_bits);
            }
        }
    }
}
