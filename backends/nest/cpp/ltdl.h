// Stands in for libltdl's header, of which NEST's headers need only this type.
#pragma once

typedef struct lt__handle* lt_dlhandle;
