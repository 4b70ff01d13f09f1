/* From a decompressed frame's byte planes to numbers, a batch at a time. */
#include "formats/bundle/decoder.h"

ALWAYS_INLINE void join_planes(uint64_t *restrict numbers, const uint8_t *restrict planes,
                               size_t stride, size_t count, const uint32_t width)
{
    for (size_t i = 0; i < count; i++) {
        /* Halves, so that narrow numbers are put together in narrow vector lanes. */
        uint32_t halves[2] = {0, 0};
        for (uint32_t byte = 0; byte < width; byte++)
            halves[byte / 4] |= (uint32_t)planes[byte * stride + i] << 8 * (byte % 4);
        numbers[i] = (uint64_t)halves[1] << 32 | halves[0];
    }
}

bool frame_next(Frame *frame)
{
    frame->first += frame->count;
    const size_t count = frame->count = MIN(frame->end - frame->first, BATCH_ITEMS);
    if (count == 0)
        return false;
    const size_t within = frame->first % FRAME_ITEMS;
    const size_t stride = within + frame->end - frame->first;
    const uint8_t *planes = (const uint8_t *)frame->plain.data + sizeof(BlockHeader) + within;
    uint64_t *numbers = frame->numbers;
    const uint32_t width = frame->block.width;
    if (width == 1)
        join_planes(numbers, planes, stride, count, 1);
    else if (width == 2)
        join_planes(numbers, planes, stride, count, 2);
    else if (width == 3)
        join_planes(numbers, planes, stride, count, 3);
    else if (width == 4)
        join_planes(numbers, planes, stride, count, 4);
    else if (width == 8)
        join_planes(numbers, planes, stride, count, 8);
    else
        join_planes(numbers, planes, stride, count, width);
    if (!frame->block.stepped)
        return true;
    uint64_t number = frame->block.before;
    for (size_t i = 0; i < count; i++)
        numbers[i] = number += unzigzag(numbers[i]);
    frame->block.before = number;
    return true;
}
