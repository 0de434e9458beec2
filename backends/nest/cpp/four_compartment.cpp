// The four-compartment Hodgkin-Huxley cell as a NEST node. Its status is in ms, mV, µS and nF; weights are in µS.
#include "module.h"

#include <utility>

#include "archiving_node.h"
#include "dict_util.h"
#include "ring_buffer_impl.h"
#include "universal_data_logger_impl.h"

#include "four_compartment_step.h"

namespace reverbnet
{

class FourCompartment : public nest::ArchivingNode
{
public:
  FourCompartment();

  FourCompartment( const FourCompartment& other )
    : ArchivingNode( other )
    , state_( other.state_ )
    , settings_( other.settings_ )
    , membrane_( other.membrane_ )
    , logger_( *this )
  {
  }

  using nest::Node::handle;
  using nest::Node::handles_test_event;

  size_t
  send_test_event( nest::Node& target, size_t receptor, nest::synindex, bool ) override
  {
    nest::SpikeEvent event;
    event.set_sender( *this );
    return target.handles_test_event( event, receptor );
  }

  size_t
  handles_test_event( nest::SpikeEvent&, size_t receptor ) override
  {
    return port( receptor, INHIBITORY );
  }

  size_t
  handles_test_event( nest::CurrentEvent&, size_t receptor ) override
  {
    return port( receptor, 0 );
  }

  size_t
  handles_test_event( nest::DataLoggingRequest& request, size_t receptor ) override
  {
    port( receptor, 0 );
    logged_ = true;
    return logger_.connect_logging_device( request, recordables_ );
  }

  void
  handle( nest::SpikeEvent& event ) override
  {
    inputs_.add_value( slot( event ), event.get_rport(), event.get_weight() * event.get_multiplicity() );
  }

  void
  handle( nest::CurrentEvent& event ) override
  {
    inputs_.add_value( slot( event ), CURRENT, event.get_weight() * event.get_current() * NA_PER_PA );
  }

  void
  handle( nest::DataLoggingRequest& request ) override
  {
    logger_.handle( request );
  }

  void get_status( Dictionary& status ) const override;
  void set_status( const Dictionary& status ) override;

private:
  friend class nest::RecordablesMap< FourCompartment >;
  friend class nest::UniversalDataLogger< FourCompartment >;

  enum Channel
  {
    EXCITATORY,
    INHIBITORY,
    CURRENT,
    CHANNELS
  };
  static constexpr double NA_PER_PA = 1e-3;
  static constexpr double STILL_PER_MS = 1e-7;

  struct Settings
  {
    double v_thresh = 0, dead_ticks = 0;
    double I_e = 0; // pA, as in NEST's own models
    // With a period, the cell lives `trial_ticks`, is deaf for the rest of the period, and starts again as it began.
    double trial_ticks = 0, period_ticks = 0;
  };

  struct State
  {
    CellState cell;
    double injected = 0;
    long dead_for = 0;
    bool above_threshold = false;
    bool at_rest = false; // nothing moves, so there is nothing to integrate until input comes
  };

  void
  init_buffers_() override
  {
    inputs_.clear();
    logger_.reset();
    clear_history();
  }

  void
  pre_run_hook() override
  {
    logger_.init();
    const double dt = nest::Time::get_resolution().get_ms();
    stepper_ = Stepper( membrane_, dt );
    still_ = STILL_PER_MS * dt;
  }

  void update( const nest::Time& origin, long from, long to ) override;
  bool fires_in_step();
  bool is_still( const CellState& before ) const;

  size_t
  port( const size_t receptor, const size_t highest ) const
  {
    if ( receptor > highest )
    {
      throw nest::UnknownReceptorType( receptor, get_name() );
    }
    return receptor;
  }

  static size_t
  slot( const nest::Event& event )
  {
    const long ahead = event.get_rel_delivery_steps( nest::kernel().simulation_manager.get_slice_origin() );
    return nest::kernel().event_delivery_manager.get_modulo( ahead );
  }

  static auto variables( auto& self );
  static auto parameters( auto& self );

  template < size_t index >
  double variable() const;

  State state_;
  Settings settings_;
  long tick_in_period_ = 0;
  double still_ = 0;
  bool logged_ = false;
  nest::MultiChannelInputBuffer< CHANNELS > inputs_;
  Stepper stepper_;
  Membrane membrane_;
  State first_state_;
  nest::UniversalDataLogger< FourCompartment > logger_;
  static nest::RecordablesMap< FourCompartment > recordables_;
};

auto
FourCompartment::variables( auto& self )
{
  auto& c = self.state_.cell;
  return std::to_array< std::pair< const char*, decltype( &c.v.soma ) > >( { { "v", &c.v.soma },
    { "v_dend_exc", &c.v.dend_exc }, { "v_dend_inh", &c.v.dend_inh }, { "v_axon", &c.v.axon },
    { "m", &c.gates[ 0 ] }, { "h", &c.gates[ 1 ] }, { "n", &c.gates[ 2 ] },
    { "gsyn_exc", &c.exc.g }, { "gsyn_inh", &c.inh.g } } );
}

auto
FourCompartment::parameters( auto& self )
{
  auto& m = self.membrane_;
  auto& s = self.settings_;
  return std::to_array< std::pair< const char*, decltype( &m.g_K ) > >( {
    { "c_soma", &m.c_soma }, { "c_dendrite", &m.c_dendrite }, { "c_axon", &m.c_axon },
    { "leak_soma", &m.leak_soma }, { "leak_dendrite", &m.leak_dendrite }, { "leak_axon", &m.leak_axon },
    { "axial_dendrite", &m.axial_dendrite }, { "axial_axon", &m.axial_axon }, { "g_Na", &m.g_Na }, { "g_K", &m.g_K },
    { "e_rev_Na", &m.e_rev_Na }, { "e_rev_K", &m.e_rev_K }, { "e_rev_E", &m.e_rev_E }, { "e_rev_I", &m.e_rev_I },
    { "e_leak_soma", &m.e_leak_soma }, { "e_leak_passive", &m.e_leak_passive }, { "v_offset", &m.v_offset },
    { "tau_syn_E", &m.tau_syn_E }, { "tau_syn_I", &m.tau_syn_I }, { "stiff_above", &m.stiff_above },
    { "v_thresh", &s.v_thresh }, { "dead_ticks", &s.dead_ticks }, { "I_e", &s.I_e },
    { "trial_ticks", &s.trial_ticks }, { "period_ticks", &s.period_ticks } } );
}

template < size_t index >
double
FourCompartment::variable() const
{
  return *variables( *this )[ index ].second;
}

nest::RecordablesMap< FourCompartment > FourCompartment::recordables_;

}

template <>
void
nest::RecordablesMap< reverbnet::FourCompartment >::create()
{
  using Cell = reverbnet::FourCompartment;
  insert_( "v", &Cell::variable< 0 > );
  insert_( "v_dend_exc", &Cell::variable< 1 > );
  insert_( "v_dend_inh", &Cell::variable< 2 > );
  insert_( "v_axon", &Cell::variable< 3 > );
  insert_( "m", &Cell::variable< 4 > );
  insert_( "h", &Cell::variable< 5 > );
  insert_( "n", &Cell::variable< 6 > );
  insert_( "gsyn_exc", &Cell::variable< 7 > );
  insert_( "gsyn_inh", &Cell::variable< 8 > );
}

namespace reverbnet
{

FourCompartment::FourCompartment()
  : logger_( *this )
{
  recordables_.create();
}

void
FourCompartment::get_status( Dictionary& status ) const
{
  ArchivingNode::get_status( status );
  for ( const auto& [ name, value ] : parameters( *this ) )
  {
    status[ name ] = *value;
  }
  for ( const auto& [ name, value ] : variables( *this ) )
  {
    status[ name ] = *value;
  }
  status[ nest::names::recordables ] = recordables_.get_list();
}

void
FourCompartment::set_status( const Dictionary& status )
{
  ArchivingNode::set_status( status );
  for ( const auto& [ name, value ] : parameters( *this ) )
  {
    nest::update_value_param( status, name, *value, this );
  }
  for ( const auto& [ name, value ] : variables( *this ) )
  {
    nest::update_value_param( status, name, *value, this );
  }
  state_.at_rest = false;
}

bool
FourCompartment::is_still( const CellState& before ) const
{
  const CellState& now = state_.cell;
  if ( now.exc.g != 0 or now.inh.g != 0 )
  {
    return false;
  }
  const auto still = [ this ]( const double a, const double b ) { return std::abs( a - b ) < still_; };
  return still( now.v.soma, before.v.soma ) and still( now.v.dend_exc, before.v.dend_exc )
    and still( now.v.dend_inh, before.v.dend_inh ) and still( now.v.axon, before.v.axon )
    and std::ranges::equal( now.gates, before.gates, still );
}

inline bool
FourCompartment::fires_in_step()
{
  state_.dead_for -= state_.dead_for > 0;
  if ( state_.at_rest )
  {
    return false;
  }
  const CellState before = state_.cell;
  const bool was_above = state_.above_threshold;
  const double current = settings_.I_e * NA_PER_PA + state_.injected;
  state_.above_threshold = stepper_.advance( state_.cell, current ) >= settings_.v_thresh;
  state_.at_rest = is_still( before );
  if ( was_above or not state_.above_threshold or state_.dead_for > 0 )
  {
    return false;
  }
  state_.dead_for = static_cast< long >( settings_.dead_ticks );
  return true;
}

void
FourCompartment::update( const nest::Time& origin, const long from, const long to )
{
  auto& delivery = nest::kernel().event_delivery_manager;
  for ( long lag = from; lag < to; ++lag )
  {
    const size_t now = delivery.get_modulo( lag );
    const auto arrived = inputs_.get_values_all_channels( now );
    inputs_.reset_values_all_channels( now );

    if ( settings_.period_ticks > 0 )
    {
      if ( tick_in_period_ == 0 )
      {
        first_state_ = state_;
      }
      if ( ++tick_in_period_ > settings_.trial_ticks )
      {
        state_ = first_state_;
        tick_in_period_ %= static_cast< long >( settings_.period_ticks );
        continue;
      }
    }

    if ( fires_in_step() )
    {
      set_spiketime( nest::Time::step( origin.get_steps() + lag + 1 ) );
      nest::SpikeEvent spike;
      delivery.send( *this, spike, lag );
    }
    if ( arrived[ EXCITATORY ] != 0 or arrived[ INHIBITORY ] != 0 or arrived[ CURRENT ] != state_.injected )
    {
      state_.cell.exc.drive += arrived[ EXCITATORY ];
      state_.cell.inh.drive += arrived[ INHIBITORY ];
      state_.injected = arrived[ CURRENT ];
      state_.at_rest = false;
    }
    if ( logged_ )
    {
      logger_.record_data( origin.get_steps() + lag );
    }
  }
}

}

static void
register_models()
{
  nest::register_node_model< reverbnet::FourCompartment >( "reverbnet_four_compartment" );
}
