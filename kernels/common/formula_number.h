// How Python names a formula to a kernel.
#pragma once

#include "common/portable.h"

namespace rh {

// A formula's number is the CRC-32 of its name, so there is no list of numbers to keep in step with Python's.
RH_INLINE constexpr i64 formula_number(const char* name) {
    u32 crc = ~0u;
    for (; *name; ++name) {
        crc ^= u32(*name);
        for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ (crc & 1u ? 0xedb88320u : 0u);
    }
    return ~crc;
}

}  // namespace rh
