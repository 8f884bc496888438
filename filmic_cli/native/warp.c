#include "native.h"

PyMethodDef filmic_warp_methods[] = {
    {NULL, NULL, 0, NULL},
};
