#include "native.h"

PyMethodDef filmic_xtrans_methods[] = {
    {NULL, NULL, 0, NULL},
};
