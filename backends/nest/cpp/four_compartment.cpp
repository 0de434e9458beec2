// The four-compartment Hodgkin-Huxley cell as a NEST node. Its status is in ms, mV, µS and nF; weights are in µS.
//
// Stepping one cell is a long chain in which each operation waits for the last. So neighbouring nodes share a `Pack`,
// and the first of them steps all.
#include "module.h"

#include <bit>
#include <utility>

#include "archiving_node.h"
#include "dict_util.h"
#include "ring_buffer_impl.h"
#include "universal_data_logger_impl.h"

#include "four_compartment_pack.h"

namespace reverbnet
{

class FourCompartment;

// With a period, a cell lives `trial_ticks`, is deaf for the rest of the period, and starts again as it began.
struct Trials
{
  double trial_ticks = 0, period_ticks = 0;
  bool operator==( const Trials& ) const = default;
};

struct Neighbours
{
  Pack pack;
  nest::MultiChannelInputBuffer< Pack::CHANNELS * Pack::CELLS > inputs;
  std::vector< FourCompartment* > cells;
  size_t thread = 0;
  Trials trials;
  long tick_in_period = 0;
  long stepped_to = -1;
  bool logged = false;
};

class FourCompartment : public nest::ArchivingNode
{
public:
  FourCompartment();

  FourCompartment( const FourCompartment& other )
    : ArchivingNode( other )
    , variables_( other.variables_ )
    , trials_( other.trials_ )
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
    return port( receptor, Pack::INHIBITORY );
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
    add_input( event, event.get_rport(), event.get_weight() * event.get_multiplicity() );
  }

  void
  handle( nest::CurrentEvent& event ) override
  {
    add_input( event, Pack::CURRENT, event.get_weight() * event.get_current() * Pack::NA_PER_PA );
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

  static constexpr std::array VARIABLE_NAMES = { "v", "v_dend_exc", "v_dend_inh", "v_axon", "m", "h", "n", "gsyn_exc", "gsyn_inh" };

  void
  init_buffers_() override
  {
    logger_.reset();
    clear_history();
  }

  void pre_run_hook() override;
  void join_neighbours();
  void configure();
  void step_neighbours( const nest::Time& origin, long from, long to );

  void
  update( const nest::Time& origin, const long from, const long to ) override
  {
    if ( neighbours_->stepped_to != origin.get_steps() + to )
    {
      step_neighbours( origin, from, to );
    }
  }

  size_t
  port( const size_t receptor, const size_t highest ) const
  {
    if ( receptor > highest )
    {
      throw nest::UnknownReceptorType( receptor, get_name() );
    }
    return receptor;
  }

  void
  add_input( const nest::Event& event, const size_t channel, const double value )
  {
    const long ahead = event.get_rel_delivery_steps( nest::kernel().simulation_manager.get_slice_origin() );
    const size_t slot = nest::kernel().event_delivery_manager.get_modulo( ahead );
    neighbours_->inputs.add_value( slot, channel * Pack::CELLS + place_, value );
  }

  Pack::Variables
  variables() const
  {
    return neighbours_ ? neighbours_->pack.read( place_ ) : variables_;
  }

  template < size_t index >
  double
  variable() const
  {
    return variables()[ index ];
  }

  static auto parameters( auto& self );

  std::shared_ptr< Neighbours > neighbours_; // from the first run on
  size_t place_ = 0;
  bool logged_ = false;
  Pack::Variables variables_ = {}; // until then
  Trials trials_;
  Settings settings_;
  Membrane membrane_;
  nest::UniversalDataLogger< FourCompartment > logger_;
  static nest::RecordablesMap< FourCompartment > recordables_;
};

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
    { "trial_ticks", &self.trials_.trial_ticks }, { "period_ticks", &self.trials_.period_ticks } } );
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
  const auto values = variables();
  for ( size_t k = 0; k < values.size(); ++k )
  {
    status[ VARIABLE_NAMES[ k ] ] = values[ k ];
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
  variables_ = variables();
  for ( size_t k = 0; k < variables_.size(); ++k )
  {
    nest::update_value_param( status, VARIABLE_NAMES[ k ], variables_[ k ], this );
  }
  if ( neighbours_ )
  {
    neighbours_->pack.write( place_, variables_ );
    configure();
  }
}

void
FourCompartment::pre_run_hook()
{
  logger_.init();
  if ( not neighbours_ )
  {
    join_neighbours();
  }
  configure();
  if ( neighbours_->trials != trials_ )
  {
    throw nest::BadProperty( "trial_ticks and period_ticks must be set before the first run" );
  }
  neighbours_->logged |= logged_;
}

void
FourCompartment::join_neighbours()
{
  static thread_local std::weak_ptr< Neighbours > latest;
  neighbours_ = latest.lock();
  if ( not neighbours_ or neighbours_->cells.size() == Pack::CELLS or neighbours_->thread != get_thread()
    or neighbours_->trials != trials_ or neighbours_->stepped_to >= 0 )
  {
    latest = neighbours_ = std::make_shared< Neighbours >();
    neighbours_->thread = get_thread();
    neighbours_->trials = trials_;
  }
  place_ = neighbours_->cells.size();
  neighbours_->cells.push_back( this );
  neighbours_->pack.write( place_, variables_ );
}

void
FourCompartment::configure()
{
  neighbours_->pack.configure( place_, membrane_, settings_, not is_frozen(), nest::Time::get_resolution().get_ms() );
}

void
FourCompartment::step_neighbours( const nest::Time& origin, const long from, const long to )
{
  auto& delivery = nest::kernel().event_delivery_manager;
  auto& [ pack, inputs, cells, thread, trials, tick_in_period, stepped_to, logged ] = *neighbours_;
  stepped_to = origin.get_steps() + to;
  for ( long lag = from; lag < to; ++lag )
  {
    const size_t now = delivery.get_modulo( lag );
    if ( trials.period_ticks > 0 )
    {
      if ( tick_in_period == 0 )
      {
        pack.remember();
      }
      if ( ++tick_in_period > trials.trial_ticks )
      {
        tick_in_period %= static_cast< long >( trials.period_ticks );
        if ( tick_in_period == 0 )
        {
          pack.restore();
        }
        inputs.reset_values_all_channels( now );
        continue;
      }
    }

    // With long delays the buffer outgrows the cache. This way the arrivals come while the cells are integrated.
    const auto& arrived = inputs.get_values_all_channels( now );
    for ( size_t k = 0; k < arrived.size(); k += 8 )
    {
      __builtin_prefetch( &arrived[ k ] );
    }
    for ( uint32_t fired = pack.advance( arrived ); fired; fired &= fired - 1 )
    {
      FourCompartment& cell = *cells[ std::countr_zero( fired ) ];
      cell.set_spiketime( nest::Time::step( origin.get_steps() + lag + 1 ) );
      nest::SpikeEvent spike;
      delivery.send( cell, spike, lag );
    }
    inputs.reset_values_all_channels( now );

    for ( size_t k = 0; logged and k < cells.size(); ++k )
    {
      if ( cells[ k ]->logged_ and not cells[ k ]->is_frozen() )
      {
        cells[ k ]->logger_.record_data( origin.get_steps() + lag );
      }
    }
  }
}

}

static void
register_models()
{
  nest::register_node_model< reverbnet::FourCompartment >( "reverbnet_four_compartment" );
}
