#include "native.h"

PyMethodDef filmic_denoise_methods[] = {
    {NULL, NULL, 0, NULL},
};
