#include "native.h"

PyMethodDef filmic_gain_table_methods[] = {
    {NULL, NULL, 0, NULL},
};
