// The integer cell, which runs the rules of any definition, and the single-impulse line.
#include "module.h"

#include "cell.h"
#include "line.h"
#include "recorder.h"

static void
register_models()
{
  using namespace reverbnet;
  nest::register_node_model< Cell >( "reverbnet_integer" );
  nest::register_node_model< Recorder >( "reverbnet_integer_recorder" );
  nest::register_connection_model< SingleImpulseLine >( "reverbnet_line" );
}
