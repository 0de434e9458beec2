// A synapse that holds one impulse: a spike sent before the previous one has arrived is dropped.
#pragma once

#include "connection.h"

namespace reverbnet
{

template < typename TargetIdentifier >
class SingleImpulseLine : public nest::Connection< TargetIdentifier >
{
  using Base = nest::Connection< TargetIdentifier >;
  using Property = nest::ConnectionModelProperties;

public:
  using CommonPropertiesType = nest::CommonSynapseProperties;
  static constexpr Property properties = Property::HAS_DELAY | Property::IS_PRIMARY;

  void
  check_connection( nest::Node& source, nest::Node& target, const size_t receptor, const CommonPropertiesType& )
  {
    TakesSpikes probe;
    Base::check_connection_( probe, source, target, receptor );
  }

  bool
  send( nest::Event& event, const size_t thread, const CommonPropertiesType& )
  {
    const long now = event.get_stamp().get_steps();
    if ( now < free_from_ )
    {
      return false;
    }
    free_from_ = now + Base::get_delay_steps();

    // The source's other synapses get the same event, and must see all the spikes that it stands for.
    auto& spike = static_cast< nest::SpikeEvent& >( event );
    const size_t multiplicity = spike.get_multiplicity();
    spike.set_multiplicity( 1 );
    spike.set_weight( weight_ );
    spike.set_delay_steps( Base::get_delay_steps() );
    spike.set_receiver( *Base::get_target( thread ) );
    spike.set_rport( Base::get_rport() );
    spike();
    spike.set_multiplicity( multiplicity );
    return true;
  }

  void
  get_status( Dictionary& status ) const
  {
    Base::get_status( status );
    status[ nest::names::weight ] = weight_;
    status[ "free_from" ] = static_cast< double >( free_from_ );
    status[ nest::names::size_of ] = static_cast< long >( sizeof( *this ) );
  }

  void
  set_status( const Dictionary& status, nest::ConnectorModel& model )
  {
    Base::set_status( status, model );
    status.update_value( nest::names::weight, weight_ );
    if ( double step; status.update_value( "free_from", step ) )
    {
      free_from_ = static_cast< long >( step );
    }
  }

  void
  set_weight( const double weight )
  {
    weight_ = weight;
  }

private:
  struct TakesSpikes : nest::ConnTestDummyNodeBase
  {
    using nest::ConnTestDummyNodeBase::handles_test_event;

    size_t
    handles_test_event( nest::SpikeEvent&, size_t ) override
    {
      return nest::invalid_port;
    }
  };

  double weight_ = 1.0;
  long free_from_ = 0; // the step at which its last impulse arrives
};

}
