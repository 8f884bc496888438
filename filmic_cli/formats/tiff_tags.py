"""The numbers by which TIFF and DNG describe pixels. EXIF's are in metadata/tags.py."""

from enum import IntEnum


class Tag(IntEnum):
    NEW_SUBFILE_TYPE = 254
    SUBFILE_TYPE = 255
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    MAKE = 271
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_SIZES = 279
    PLANAR = 284
    PREDICTOR = 317
    WHITE_POINT = 318
    PRIMARIES = 319
    COLOR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_SIZES = 325
    INK_SET = 332
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    LUMA_COEFFICIENTS = 529
    SUBSAMPLING = 530
    REFERENCE_BLACK_WHITE = 532
    XMP = 700
    DEPTH = 32997
    ICC_PROFILE = 34675
    ISO = 34855
    DNG_VERSION = 50706
    LINEARIZATION = 50712
    BLACK_PATTERN = 50713
    BLACK_LEVEL = 50714
    BLACK_BY_COLUMN = 50715
    BLACK_BY_ROW = 50716
    WHITE_LEVEL = 50717
    CROP_ORIGIN = 50719
    CROP_SIZE = 50720
    BASELINE_EXPOSURE = 50730
    ACTIVE_AREA = 50829
    MASKED_AREAS = 50830


class Photometric(IntEnum):
    MIN_IS_WHITE = 0
    MIN_IS_BLACK = 1
    RGB = 2
    PALETTE = 3
    INKS = 5
    YCBCR = 6
    CIE_LAB = 8
    ICC_LAB = 9
    LOG_L = 32844
    LOG_LUV = 32845


class Compression(IntEnum):
    NONE = 1
    LZW = 5
    OLD_JPEG = 6
    JPEG = 7
    DEFLATE = 8
    VC5 = 9
    PACKBITS = 32773
    OLD_DEFLATE = 32946
    NIKON = 34713
    LOSSY_JPEG = 34892
    JPEG_XL = 52546


SGI_LOG = (34676, 34677)
"""The compressions of LogL and LogLuv."""
SENSOR_DATA = (32803, 34892)
"""The photometric interpretations of camera raw: a colour filter array, and linear raw."""
INTERLEAVING = (50974, 50975, 52547)
"""The tags by which a DNG stores its sites out of order: in blocks, by rows and by columns."""
