// The binding neuron, the integer LIF and the single-impulse line.
#include "module.h"

#include "cell.h"
#include "contents.h"
#include "line.h"
#include "recorder.h"

static void
register_models()
{
  using namespace reverbnet;
  nest::register_node_model< Cell< Impulses > >( "reverbnet_binding" );
  nest::register_node_model< Cell< Voltage > >( "reverbnet_intlif" );
  nest::register_node_model< Recorder< Impulses > >( "reverbnet_binding_recorder" );
  nest::register_node_model< Recorder< Voltage > >( "reverbnet_intlif_recorder" );
  nest::register_connection_model< SingleImpulseLine >( "reverbnet_line" );
}
