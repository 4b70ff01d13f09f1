/* The table of partitioners, and their settings. A new method is one more line in the table. */
#include "partition/method.h"

#include "common/number.h"
#include "common/suggest.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const Method *const methods[] = {
    &method_bne,  &method_ebg,   &method_ne,     &method_hdrf,  &method_dbh,
    &method_cdbh, &method_cvc,   &method_hybrid, &method_group, &method_random,
    &method_hash, &method_metis, NULL,
};

const Method *const *method_list(void)
{
    return methods;
}

const Method *method_find(const char *name, Error *error)
{
    Suggestion suggestion = {.typed = name};
    for (const Method *const *method = method_list(); *method; method++) {
        if (strcmp((*method)->name, name) == 0)
            return *method;
        suggest_offer(&suggestion, (*method)->name);
    }
    suggest_error(&suggestion, "method", error);
    return NULL;
}

Settings settings_default(void)
{
    return (Settings){
        .machines = 1,
        .seed = 1,
        .imbalance = 1.03,
        .alpha = 1,
        .beta = 1,
        .order = ORDER_DEGREE,
        .threshold = 1000,
        .direction = DIRECTION_OUT,
        .balance = BALANCE_VERTICES,
        .effort = EFFORT_NORMAL,
    };
}

uint64_t settings_capacity(const Settings *settings, uint64_t total)
{
    const double bound = MIN(settings->imbalance / settings->parts, 1) * (double)total;
    return MAX((uint64_t)bound, (total + settings->parts - 1) / settings->parts);
}

uint64_t settings_part_capacity(const Settings *settings, PartId part, uint64_t total)
{
    if (!settings->shares)
        return settings_capacity(settings, total);
    const double due = settings->shares[part] * (double)total;
    /* A due that is whole but for rounding error is not rounded up. */
    return MIN((uint64_t)fmax(settings->imbalance * due, ceil(due * (1 - 1e-14))), total);
}

size_t settings_count_shares(const Settings *settings)
{
    size_t count = settings->share_list != NULL;
    for (const char *at = settings->share_list; at && *at; at++)
        count += *at == ',';
    return count;
}

/* Reads the share at `*list`, and moves past its comma. */
static bool take_share(const char **list, double *share, Error *error)
{
    char text[64];
    const char *start = *list + strspn(*list, " ");
    const size_t length = strcspn(start, ",");
    snprintf(text, sizeof text, "%.*s", (int)MIN(length, sizeof text - 1), start);
    *list = start + length + (start[length] == ',');
    return (length < sizeof text && number_parse_real(text, share) && *share >= 1e-100 &&
            *share <= 1e100) ||
           FAIL_USAGE(
               error,
               "--shares: '%s' is not a share; give a positive number for each part, such as 2,1,1",
               text);
}

bool settings_parse_shares(const Settings *settings, double *shares, Error *error)
{
    const size_t count = settings_count_shares(settings);
    const char *list = settings->share_list;
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        double share;
        if (!take_share(&list, &share, error))
            return false;
        sum += share;
        if (shares && i < settings->parts)
            shares[i] = share;
    }
    if (count && count != settings->parts)
        return FAIL_USAGE(error,
                          "--shares gives %zu shares for %" PRIu32 " parts; give one for each part",
                          count, settings->parts);
    for (size_t i = 0; shares && i < count; i++)
        shares[i] /= sum;
    return true;
}

bool method_accepts(const Method *method, const Settings *settings, Error *error)
{
    const struct {
        const char *name;
        bool given;
        Heeds heeds;
    } demands[] = {
        {"shares", settings->shares || settings->share_list, HEEDS_SHARES},
        {"connected", settings->connected, HEEDS_CONNECTED},
        {"vertex-weights", settings->vertex_weights, HEEDS_VERTEX_WEIGHTS},
    };
    for (size_t i = 0; i < COUNT_OF(demands); i++) {
        if (!demands[i].given || (method->heeds & demands[i].heeds))
            continue;
        char others[128] = "";
        for (const Method *const *other = method_list(); *other; other++) {
            const size_t used = strlen(others);
            if ((*other)->heeds & demands[i].heeds)
                snprintf(others + used, sizeof others - used, "%s%s", used ? " or " : "",
                         (*other)->name);
        }
        return FAIL_USAGE(error, "%s does not take --%s; use -m %s", method->name, demands[i].name,
                          others);
    }
    return true;
}

PRINTF_LIKE(3, 4) static void add_flag(char *text, size_t room, const char *format, ...)
{
    size_t used = strlen(text);
    if (used > 0 && used + 1 < room)
        text[used++] = ' ';
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, room - used, format, arguments);
    va_end(arguments);
}

static void add_real_flag(char *text, size_t room, const char *name, double value)
{
    char digits[NUMBER_ROOM + 1];
    *number_format_real(digits, value) = '\0';
    add_flag(text, room, "--%s %s", name, digits);
}

void settings_describe(const Settings *settings, const Method *method, char *text, size_t room)
{
    static const char *const balances[] = {"vertices", "edges", "both"};
    if (room == 0)
        return;
    text[0] = '\0';
    if (settings->machines > 1)
        add_flag(text, room, "--machines %" PRIu32, settings->machines);
    if (method->heeds & HEEDS_SEED)
        add_flag(text, room, "--seed %" PRIu64, settings->seed);
    if (method->heeds & HEEDS_IMBALANCE)
        add_real_flag(text, room, "imbalance", settings->imbalance);
    if (method->heeds & HEEDS_EBG) {
        add_real_flag(text, room, "alpha", settings->alpha);
        add_real_flag(text, room, "beta", settings->beta);
        add_flag(text, room, "--order %s", settings->order == ORDER_DEGREE ? "degree" : "input");
    }
    if (method->heeds & HEEDS_HYBRID) {
        add_flag(text, room, "--threshold %" PRIu64 " --direction %s", settings->threshold,
                 settings->direction == DIRECTION_OUT ? "out" : "in");
    }
    if (method->heeds & HEEDS_BALANCE) {
        add_flag(text, room, "--balance %s%s", balances[settings->balance],
                 settings->use_weights ? " --use-weights" : "");
    }
    if ((method->heeds & HEEDS_EFFORT) && settings->effort != EFFORT_NORMAL)
        add_flag(text, room, "--effort %s", settings->effort == EFFORT_FAST ? "fast" : "high");
    if ((method->heeds & HEEDS_CONNECTED) && settings->connected)
        add_flag(text, room, "--connected");
}
