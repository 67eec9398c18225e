// Makes a simulated card report all its work as done.
//
// Mesa's shims leave the answer to this query unset. wgpu would then fail the device or not, by chance.

#include <stdint.h>

int drmSyncobjQuery2(int device, uint32_t *handles, uint64_t *points, uint32_t count, uint32_t flags) {
    while (count--) points[count] = INT32_MAX;
    return 0;
}
