#include "common/options.h"

#include "common/context.h"
#include "common/number.h"
#include "common/ranks.h"
#include "common/suggest.h"

#include <ctype.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

enum { MAX_OPTIONS = 128, LONG_ONLY = 256, HELP_COLUMN = 30, HELP_WIDTH = 100 };

typedef struct {
    const Option *items[MAX_OPTIONS];
    size_t count;
    Buffer *given;
} OptionList;

static bool takes_value(const Option *option)
{
    return option->value_name != NULL;
}

static int code_of(const OptionList *list, size_t i)
{
    return list->items[i]->letter ? list->items[i]->letter : LONG_ONLY + (int)i;
}

static void add_table(OptionList *list, const Option *table)
{
    for (; table && table->name && list->count < MAX_OPTIONS; table++)
        list->items[list->count++] = table;
}

static void print_option(const Option *option)
{
    int column = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
    column += printf("--%s", option->name);
    if (takes_value(option))
        column += printf(" %s", option->value_name);
    bool fresh_line = column >= HELP_COLUMN;
    for (const char *word = option->help; *word; word += strspn(word, " ")) {
        const int length = (int)strcspn(word, " ");
        if (fresh_line || column + 1 + length > HELP_WIDTH) {
            putchar('\n');
            column = 0;
            fresh_line = false;
        }
        column += printf("%*s%.*s", MAX(HELP_COLUMN - column, 1), "", length, word);
        word += length;
    }
    putchar('\n');
}

static void print_help(const Syntax *syntax, const OptionList *list)
{
    printf("Usage: %s\n\n%s\n\nOptions:\n", syntax->usage, syntax->about);
    for (size_t i = 0; i < list->count; i++)
        print_option(list->items[i]);
    printf("\nExample:\n  %s\n", syntax->example);
}

/* A number, then optionally K, M, G or T for a power of 1024, then optionally B or iB. */
static bool parse_size(const char *text, uint64_t *size)
{
    char digits[32];
    const size_t length = strspn(text, "0123456789.");
    if (length >= sizeof digits)
        return false;
    memcpy(digits, text, length);
    digits[length] = '\0';
    double bytes;
    if (!number_parse_real(digits, &bytes))
        return false;
    static const char units[] = "KMGT";
    const char *rest = text + length;
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    if (unit) {
        bytes *= (double)(UINT64_C(1) << 10 * (unit - units + 1));
        rest++;
    }
    if (bytes < 1 || bytes > 0x1p62 ||
        (*rest && strcasecmp(rest, "B") != 0 && strcasecmp(rest, "iB") != 0))
        return false;
    *size = (uint64_t)bytes;
    return true;
}

static bool parse_choice(const char *choices, const char *text, uint32_t *position)
{
    for (uint32_t i = 0; *choices; i++) {
        const size_t length = strcspn(choices, "|");
        if (strlen(text) == length && strncmp(text, choices, length) == 0) {
            *position = i;
            return true;
        }
        choices += length + (choices[length] == '|');
    }
    return false;
}

static bool store(const Option *option, const char *text, Error *error)
{
    const char *name = option->name;
    uint64_t integer;
    double real;
    switch (option->kind) {
    case OPTION_FLAG:
        *(bool *)option->target = true;
        return true;
    case OPTION_TEXT:
        *(const char **)option->target = text;
        return *text || FAIL_USAGE(error, "--%s needs a value that is not empty", name);
    case OPTION_COUNT:
        if (!number_parse_integer(text, &integer) || (double)integer < option->min ||
            (double)integer > option->max)
            return FAIL_USAGE(error, "--%s takes a whole number from %.0f to %.0f, not '%s'", name,
                              option->min, option->max, text);
        *(uint32_t *)option->target = (uint32_t)integer;
        return true;
    case OPTION_INTEGER:
        if (!number_parse_integer(text, &integer) || (double)integer < option->min)
            return FAIL_USAGE(error, "--%s takes a whole number, %.0f or more, not '%s'", name,
                              option->min, text);
        *(uint64_t *)option->target = integer;
        return true;
    case OPTION_REAL:
        if (!number_parse_real(text, &real) || real < option->min || real > option->max)
            return FAIL_USAGE(error, "--%s takes a number from %g to %g, not '%s'", name,
                              option->min, option->max, text);
        *(double *)option->target = real;
        return true;
    case OPTION_SIZE:
        return parse_size(text, option->target) ||
               FAIL_USAGE(error, "--%s takes a size such as 512M or 4G, not '%s'", name, text);
    case OPTION_CHOICE:
        return parse_choice(option->value_name, text, option->target) ||
               FAIL_USAGE(error, "--%s takes %s, not '%s'", name, option->value_name, text);
    case OPTION_CALL:
        break;
    }
    return option->call(option, text, error);
}

static const Option *find_code(const OptionList *list, int code)
{
    for (size_t i = 0; i < list->count; i++) {
        if (code_of(list, i) == code)
            return list->items[i];
    }
    return NULL;
}

static bool refuse_unknown(const OptionList *list, const char *argument, Error *error)
{
    char name[64];
    argument += strspn(argument, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(argument, "="), argument);
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < list->count; i++)
        suggest_offer(&suggestion, list->items[i]->name);
    if (suggestion.nearest)
        return FAIL_USAGE(error, "unknown option '--%s'; did you mean '--%s'?", name,
                          suggestion.nearest);
    return FAIL_USAGE(error, "unknown option '--%s'; --help lists the options", name);
}

/* Explains getopt's verdict: ':' for a missing value, '?' for anything else. */
static bool refuse(const OptionList *list, int verdict, const char *argument, Error *error)
{
    const Option *option = find_code(list, optopt);
    if (option)
        return FAIL_USAGE(error, "--%s %s", option->name,
                          verdict == ':' ? "needs a value" : "takes no value");
    if (optopt)
        return FAIL_USAGE(error, "unknown option '-%c'; --help lists the options", optopt);
    return refuse_unknown(list, argument, error);
}

static bool parse_all(const OptionList *list, int argc, char **argv, Error *error)
{
    struct option longs[MAX_OPTIONS + 1] = {{0}};
    char letters[2 * MAX_OPTIONS + 2] = ":";
    char *end = letters + 1;
    for (size_t i = 0; i < list->count; i++) {
        const Option *option = list->items[i];
        longs[i] = (struct option){option->name, takes_value(option), NULL, code_of(list, i)};
        if (option->letter)
            *end++ = option->letter;
        if (option->letter && takes_value(option))
            *end++ = ':';
    }
    optind = 0;
    for (int code, index = -1; (code = getopt_long(argc, argv, letters, longs, &index)) != -1;
         index = -1) {
        const Option *option = find_code(list, code);
        if (!option)
            return refuse(list, code, argv[optind - 1], error);
        /* getopt accepts abbreviations, which a later release's new option would break. */
        const char *written = argv[optind - 1 - (optarg == argv[optind - 1])];
        if (index >= 0 && strcspn(written + 2, "=") != strlen(option->name))
            return refuse_unknown(list, written, error);
        if (!store(option, optarg, error))
            return false;
        const char *const pair[] = {option->name, takes_value(option) ? optarg : "true"};
        if (list->given && !option->program_only)
            buffer_append(list->given, pair, sizeof pair);
    }
    if (!list->given)
        return true;
    buffer_append(list->given, &(const char *){NULL}, sizeof(const char *));
    return !list->given->failed || FAIL_MEMORY(error);
}

bool options_parse(const Syntax *syntax, int argc, char **argv, Operands *operands, Error *error)
{
    bool quiet = false;
    bool help = false;
    const Option standard[] = {
        {"quiet", 'q', OPTION_FLAG, &quiet, .help = "print only warnings and errors",
         .program_only = true},
        {"help", 'h', OPTION_FLAG, &help, .help = "print this help"},
        {0},
    };
    OptionList list = {.given = syntax->given};
    for (size_t i = 0; i < COUNT_OF(syntax->tables); i++)
        add_table(&list, syntax->tables[i]);
    add_table(&list, standard);
    if (!parse_all(&list, argc, argv, error))
        return false;
    if (help) {
        if (ranks_self() == 0)
            print_help(syntax, &list);
        *error = (Error){.kind = ERROR_NONE};
        return false;
    }
    context_current()->quiet = quiet;
    *operands = (Operands){argv + optind, (uint32_t)(argc - optind)};
    if (operands->count < syntax->min_operands)
        return FAIL_USAGE(error, "an argument is missing; usage: %s", syntax->usage);
    if (operands->count > syntax->max_operands)
        return FAIL_USAGE(error, "unexpected argument '%s'; usage: %s",
                          operands->values[syntax->max_operands], syntax->usage);
    return true;
}

static const Option *find_name(const OptionList *list, const char *prefix, const char *name)
{
    const size_t length = strlen(prefix);
    for (size_t i = 0; i < list->count; i++) {
        const char *own = list->items[i]->name;
        if (strncmp(own, prefix, length) == 0 && strcmp(own + length, name) == 0)
            return list->items[i];
    }
    return NULL;
}

static bool apply(const OptionList *list, const char *name, const char *value, Error *error)
{
    const Option *option = find_name(list, "", name);
    if (!option) {
        Suggestion suggestion = {.typed = name};
        for (size_t i = 0; i < list->count; i++)
            suggest_offer(&suggestion, list->items[i]->name);
        suggest_error(&suggestion, "option", error);
        return false;
    }
    if (!value)
        return FAIL_USAGE(error, "--%s needs a value", name);
    if (takes_value(option) || strcmp(value, "true") == 0)
        return store(option, value, error);
    if (strcmp(value, "false") != 0)
        return FAIL_USAGE(error, "--%s takes true or false, not '%s'", name, value);
    const Option *opposite = find_name(list, "no-", name);
    opposite = opposite ? opposite : find_name(list, "un", name);
    return !opposite || takes_value(opposite) || store(opposite, "true", error);
}

bool options_apply(const Option *const *tables, const char *const *given, Error *error)
{
    OptionList list = {.count = 0};
    for (; *tables; tables++)
        add_table(&list, *tables);
    for (; given && given[0]; given += 2) {
        if (!apply(&list, given[0], given[1], error))
            return false;
    }
    return true;
}
