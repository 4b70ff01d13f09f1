#include "partition/generate/family.h"

#include "common/suggest.h"

static const Family *const families[] = {&family_kronecker, &family_social, &family_dense,
                                         &family_road};

const Family *family_find(const char *name, Error *error)
{
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        if (strcmp(name, families[i]->name) == 0)
            return families[i];
        suggest_offer(&suggestion, families[i]->name);
    }
    suggest_error(&suggestion, "graph family", error);
    return NULL;
}
