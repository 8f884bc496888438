#include "native.h"

PyMethodDef filmic_sharpen_methods[] = {
    {NULL, NULL, 0, NULL},
};
