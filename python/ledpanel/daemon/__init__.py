"""The service behind `ledpanel run`. Start reading at `service` and `controller`."""
