#include "native.h"

PyMethodDef filmic_resize_methods[] = {
    {NULL, NULL, 0, NULL},
};
