// Makes a source file a NEST extension module. The file includes this and defines `register_models`.
#pragma once

#include "nest_extension_interface.h"

static void register_models();

// The builder defines both names, so that no two modules share one. NEST derives the second from the library's.
struct MODULE_CLASS : nest::NESTExtensionInterface
{
  void
  initialize() override
  {
    register_models();
  }
};

MODULE_CLASS MODULE_SYMBOL;
