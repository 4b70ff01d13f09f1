#include "partition/update/loads.h"

#include "common/log.h"

/* What the last item that fits a part costs. */
constexpr double COST_AT_CAPACITY = 0.05;

uint64_t loads_review(Loads *loads)
{
    const Settings *bound = &loads->bound;
    uint64_t total = loads->unplaced;
    for (PartId p = 0; p < bound->parts; p++)
        total += (uint64_t)loads->parts[p].size;
    uint64_t excess = 0;
    for (PartId p = 0; p < bound->parts; p++) {
        PartLoad *part = &loads->parts[p];
        part->capacity = (int64_t)settings_part_capacity(bound, p, total);
        const double room = (double)part->capacity - (double)total * settings_part_share(bound, p);
        part->halfway = (double)part->capacity - room / 2;
        part->slope = COST_AT_CAPACITY / MAX(room, 1);
        excess += (uint64_t)loads_excess(loads, p);
    }
    return excess;
}

void loads_warn_of_excess(const Loads *loads, const char *items)
{
    double total = 0, most = 0;
    bool over = false;
    for (PartId p = 0; p < loads->bound.parts; p++) {
        total += (double)loads->parts[p].size;
        most = MAX(most, (double)loads->parts[p].size / settings_part_share(&loads->bound, p));
        over |= loads_excess(loads, p) > 0;
    }
    if (over)
        log_warning("the update balanced %s only to %.3f, as an edge-cut cannot split a vertex; "
                    "partition the graph again",
                    items, most / total);
}

PartId loads_lightest(const Loads *loads)
{
    const PartLoad *parts = loads->parts;
    PartId best = 0;
    for (PartId p = 1; p < loads->bound.parts; p++) {
        if (parts[p].capacity - parts[p].size > parts[best].capacity - parts[best].size)
            best = p;
    }
    return best;
}
